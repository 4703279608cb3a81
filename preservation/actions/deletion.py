"""Actions that delete a package: one person requests it, and another approves.

The package's bytes stay on tape until their cartridges are repacked and erased.
"""

from functools import partial

from django.db import transaction
from django.db.models import Max, Q
from django.utils import timezone

from preservation.accounts.permissions import Ability
from preservation.actions.caller import Caller, action
from preservation.actions.retention import tidy_reason
from preservation.catalogue import events
from preservation.catalogue.models import (
    Copy,
    Deletion,
    DeletionState,
    Event,
    EventType,
    Outcome,
    Package,
    PackageState,
    User,
)
from preservation.errors import Rejected
from preservation.jobs.queue import submit
from preservation.storage.ledger import copy_states
from preservation.storage.ledger.job_names import UPKEEP
from preservation.storage.ledger.stale_catalogue import require_current
from preservation.storage.retirement.deletion import clear_from_disk
from preservation.storage.retirement.retention import deletion_obstacles, lock_package

_REQUESTED = "Deletion requested: "


@action(Ability.OPERATE)
@transaction.atomic
def request_deletion(caller: Caller, package: Package, reason: str) -> Deletion:
    package = _deletable(package)
    if earlier := package.deletions.filter(state=DeletionState.REQUESTED).first():
        raise Rejected(f"{earlier.requested_by} has already asked for {package} to be deleted.")
    deletion = package.deletions.create(
        reason=tidy_reason(reason), requested_by=caller.person.username, requested_at=timezone.now()
    )
    _record_event(deletion, EventType.APPRAISAL, _REQUESTED + deletion.reason, caller.person)
    return deletion


@action(Ability.OPERATE)
@transaction.atomic
def approve_deletion(caller: Caller, deletion: Deletion) -> None:
    approver, package = caller.person, _deletable(deletion.package)
    _require_open(deletion)
    if approver.username == deletion.requested_by:
        raise Rejected(f"{approver} asked for this deletion, so someone else must approve it.")
    if _is_revised_since(deletion):
        raise Rejected(
            f"Package {package} has been revised since its deletion was requested. "
            "Decline the request, and make a new one if it still holds."
        )
    _decide(deletion, DeletionState.APPROVED, approver)
    Package.objects.filter(pk=package.pk).update(state=PackageState.DELETED)
    copy_states.retire(Copy.objects.filter(version__package=package))
    detail = f"Deleted at the request of {deletion.requested_by}: {deletion.reason}"
    _record_event(deletion, EventType.DELETION, detail, approver)
    transaction.on_commit(partial(clear_from_disk, package))
    submit(UPKEEP)  # a new one, since one that is running may have passed this package by


@action(Ability.OPERATE)
@transaction.atomic
def decline_deletion(caller: Caller, deletion: Deletion, remark: str = "") -> None:
    """Decline a request. If the caller made it, this withdraws it."""
    lock_package(deletion.package)
    _require_open(deletion)
    deletion.remark = tidy_reason(remark) if remark.strip() else ""
    _decide(deletion, DeletionState.DECLINED, caller.person)
    detail = f"Deletion declined: {deletion.remark}" if deletion.remark else "Deletion declined."
    _record_event(deletion, EventType.APPRAISAL, detail, caller.person)


def _deletable(package: Package) -> Package:
    require_current("Deleting a package")
    package = lock_package(package)
    if reasons := deletion_obstacles(package):
        raise Rejected(" ".join([f"Package {package} cannot be deleted.", *reasons]))
    return package


def _is_revised_since(deletion: Deletion) -> bool:
    """Return whether the package was revised after the request, by the order of its events.

    No clock affects that order. After forked histories merge it is in doubt, so times count too.
    """
    log = Event.objects.filter(package=deletion.package_id)
    requests = log.filter(type=EventType.APPRAISAL, detail=_REQUESTED + deletion.reason)
    asked = requests.filter(agent=deletion.requested_by).aggregate(n=Max("number", default=0))
    since = log.filter(number__gt=asked["n"])
    revisions = Q(type__in=(EventType.MODIFICATION, EventType.METADATA_MODIFICATION))
    if since.filter(revisions).exists():
        return True
    merged = since.filter(type=EventType.RECOVERY, outcome=Outcome.WARNING).exists()
    return merged and log.filter(revisions, at__gt=deletion.requested_at).exists()


def _require_open(deletion: Deletion) -> None:
    deletion.refresh_from_db()
    if deletion.state != DeletionState.REQUESTED:
        raise Rejected(f"That request was already {deletion.state}, by {deletion.decided_by}.")


def _decide(deletion: Deletion, state: DeletionState, user: User) -> None:
    deletion.state, deletion.decided_by, deletion.decided_at = state, user.username, timezone.now()
    deletion.save()


def _record_event(deletion: Deletion, kind: EventType, detail: str, user: User) -> None:
    events.append([events.new_event(deletion.package_id, kind, detail, agent=user.username)])
