"""Decides when the packages that wait in the spool are worth a write."""

from collections.abc import Iterable
from datetime import datetime

from django.db.models import Max, Min, Q, QuerySet, Sum
from django.utils import timezone

from preservation.catalogue import times
from preservation.catalogue.models import Cartridge, Family, Target, Version
from preservation.config.current import options
from preservation.storage import spool
from preservation.storage.writing.sync_budget import flush_age
from preservation.units import GIB

# A full cartridge then sees about this many syncs, well under the hundred that start to cost.
WRITES_A_CARTRIDGE = 64
SMALLEST_AUTOMATIC = GIB
_SPLITS_A_SET = 8  # a further set is opened for this share of one: on LTO-9, 1.6 hours of writing
CROWDED = 0.7  # the share of the spool at which everything in it is flushed


def flush_size(targets: Iterable[Target]) -> int:
    """Return the bytes that trigger a flush: a fixed share of the largest set among the targets."""
    if chosen := options().tape.flush_size:
        return chosen
    return max(SMALLEST_AUTOMATIC, set_size(*targets) // WRITES_A_CARTRIDGE)


def has_sync_to_spare(cartridge: Cartridge) -> bool:
    """Return whether a write may end early. That may use half the syncs that steady ones leave."""
    most = options().tape.most_syncs
    steady = WRITES_A_CARTRIDGE * cartridge.used / cartridge.capacity if cartridge.used else 0
    return not most or cartridge.writes - steady < (most - WRITES_A_CARTRIDGE) / 2


def split_size(target: Target) -> int:
    """Return the bytes that each set must get, for a family to fill several at once."""
    return options().tape.split_size or max(SMALLEST_AUTOMATIC, set_size(target) // _SPLITS_A_SET)


def set_size(*targets: Target) -> int:
    """Return the data that the largest of the targets' sets holds, on its smallest cartridges."""
    smallest = dict(Cartridge.objects.values_list("site").annotate(Min("capacity")).order_by())
    return max((each.data * smallest.get(each.site_id, 0) for each in targets), default=0)


def room_to_fetch(disk_shared_by: int) -> int:
    """Return the disk space that one write may fill with bags, among that many writes."""
    return spool.free_disk() // 3 // disk_shared_by


def write_batches(
    versions: Iterable[Version], targets: Iterable[Target], disk_shared_by: int = 1
) -> list[list[Version]]:
    """Split the versions into writes, so that the bags which must be fetched fit on the disk."""
    room, bags = room_to_fetch(disk_shared_by), spool.bag_store()
    budget = min(flush_size(targets), room)
    cut: list[list[Version]] = [[]]
    needed = 0
    for version in versions:
        size = 0 if bags.is_at_hand(version) else version.size
        if cut[-1] and size and needed + size > (room if version.in_spool else budget):
            cut.append([])
            needed = 0
        cut[-1].append(version)
        needed += size
    return cut


def is_spool_crowded() -> bool:
    return spool.fullness() > CROWDED


def split_at_threshold(target: Target, versions: QuerySet[Version]) -> list[QuerySet[Version]]:
    """Split the versions by the layout that they get, since each layout's sets sync separately."""
    small = Q(size__lt=target.threshold)
    return [versions.filter(small), versions.exclude(small)] if target.threshold else [versions]


def is_worth_writing(family: Family, waiting: QuerySet[Version]) -> bool:
    """Return whether enough is waiting, it has waited long enough, or the spool is crowded."""
    due = due_at(family, waiting)
    return due is not None and due <= timezone.now()


def due_at(family: Family, waiting: QuerySet[Version]) -> datetime | None:
    """Return when the versions are worth a write if no more arrive, or None if there are none."""
    found = waiting.aggregate(total=Sum("size"), oldest=Min("created_at"), newest=Max("created_at"))
    if not found["total"]:
        return None
    now = timezone.now()
    newest: datetime = found["newest"]
    aged: datetime = found["oldest"] + flush_age(family)
    if aged > now and (
        times.is_future(newest)
        or found["total"] >= flush_size(family.policy.targets.all())
        or is_spool_crowded()
    ):
        return min(now, newest)
    return aged
