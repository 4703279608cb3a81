"""Gives each package an event, and perhaps a new state, when its policy changes."""

from collections.abc import Sequence
from uuid import UUID

from django.db import transaction
from django.db.models import QuerySet

from preservation.catalogue import events
from preservation.catalogue.chunks import chunks
from preservation.catalogue.models import EventType, Family, Package, PackageState
from preservation.jobs.queue import submit
from preservation.jobs.registry import handles
from preservation.jobs.run import Run
from preservation.storage.ledger import package_states
from preservation.storage.ledger.job_names import UPKEEP

ANNOUNCE_POLICY = "announce policy"
MOST_INLINE = 500  # packages


def announce_policy(families: Sequence[Family], detail: str, agent: str, *, briefly: bool) -> None:
    """Record the change on the families' packages. With `briefly`, many are left to a job."""
    keys = [family.pk for family in families]
    if briefly and _packages(keys).count() > MOST_INLINE:
        submit(ANNOUNCE_POLICY, families=keys, detail=detail, agent=agent)
    elif ids := list(_packages(keys).values_list("pk", flat=True)):
        for batch in chunks(ids):
            _record_change(batch, detail, agent)
        submit(UPKEEP)


@handles(ANNOUNCE_POLICY)
def announce_in_batches(run: Run, families: list[int], detail: str, agent: str) -> None:
    remaining = _packages(families)
    if last := run.job.progress.get("last"):
        remaining = remaining.filter(pk__gt=last)
    for batch in chunks(list(remaining.values_list("pk", flat=True))):
        with transaction.atomic():  # so that a resumed job gives no package two events
            _record_change(batch, detail, agent)
            run.remember(last=str(batch[-1]))
    submit(UPKEEP)


def _packages(families: list[int]) -> QuerySet[Package]:
    living = Package.objects.exclude(state=PackageState.DELETED)
    return living.filter(family__in=families).order_by("pk")


def _record_change(ids: list[UUID], detail: str, agent: str) -> None:
    # The events make each site's histories out of date, so the next write carries the new policy.
    events.append(
        events.new_event(pk, EventType.POLICY_ASSIGNMENT, detail, agent=agent) for pk in ids
    )
    package_states.update_states(ids)
