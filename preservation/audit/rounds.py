"""Cuts a site's holdings into rounds that read each cartridge once, from start to end."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

from django.db.models import QuerySet
from django.utils import timezone

from preservation.catalogue import models
from preservation.storage.reading.verify import in_rounds

AUDITED = (models.CartridgeState.OPEN, models.CartridgeState.CLOSED, models.CartridgeState.AHEAD)


@dataclass(frozen=True)
class AuditRound:
    """The copies and records that are verified, and recorded, in one go."""

    copies: list[models.Copy]
    records: list[models.Record]


def until_now(since: datetime) -> tuple[datetime, datetime]:
    """Return the range from `since` to now. A reading dated in the future is no pass."""
    return since, timezone.now()


def unread_copies(since: datetime) -> QuerySet[models.Copy]:
    return models.Copy.objects.filter(state__in=models.IN_SERVICE).exclude(
        checked_at__range=until_now(since)
    )


def audit_rounds(cartridges: QuerySet[models.Cartridge], since: datetime) -> Iterator[AuditRound]:
    """Split what has not been read `since` into rounds that read each cartridge from start to end.

    A container or group that crosses sets is read whole.
    """
    in_use = models.Record.objects.filter(cartridge__state__in=AUDITED, superseded=False)
    in_use = in_use.select_related("cartridge")
    on_these = in_use.filter(cartridge__in=cartridges)
    records = list(on_these.exclude(checked_at__range=until_now(since)))
    here = models.Container.objects.filter(pieces__group__strips__cartridge__in=cartridges)
    batches = list(in_rounds(unread_copies(since).filter(container__in=here)))
    for number, containers in enumerate(batches, start=1):
        indexes = list(in_use.filter(group__pieces__container__in=containers))
        reach: defaultdict[int, int] = defaultdict(int)
        for index in indexes:
            reach[index.cartridge_id] = max(reach[index.cartridge_id], index.file)
        is_last = number == len(batches)
        passed = {r for r in records if is_last or r.file <= reach[r.cartridge_id]}
        records = [record for record in records if record not in passed]
        copies = unread_copies(since).filter(container__in=containers)
        loaded = copies.select_related("version", "container__target__site").order_by("pk")
        yield AuditRound(list(loaded), list(passed | {*indexes}))
