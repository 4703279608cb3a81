"""When waiting packages are worth a write."""

from collections.abc import Iterable

from django.db.models import Max, Min, Q, QuerySet, Sum

from preservation.catalogue import times
from preservation.catalogue.models import Cartridge, Family, Target, Version
from preservation.config.current import options
from preservation.storage import spool
from preservation.units import GIB

# A full cartridge then sees about this many syncs, well under the hundred that start to cost.
WRITES_A_CARTRIDGE = 64
SMALLEST_AUTOMATIC = GIB
CROWDED = 0.7  # the share of the spool at which everything in it is flushed


def flush_size(targets: Iterable[Target]) -> int:
    """Enough to fill a fixed share of a set, at the target whose sets hold the most."""
    if chosen := options().tape.flush_size:
        return chosen
    smallest = dict(Cartridge.objects.values_list("site").annotate(Min("capacity")).order_by())
    largest = max((each.data * smallest.get(each.site_id, 0) for each in targets), default=0)
    return max(SMALLEST_AUTOMATIC, largest // WRITES_A_CARTRIDGE)


def write_batches(versions: Iterable[Version], targets: Iterable[Target]) -> list[list[Version]]:
    """What is on this disk goes with one sync. What must be got first goes as room allows."""
    room, bags = spool.free_disk() // 3, spool.bag_store()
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
    """Versions by the sets that they go to. Each set's syncs count by themselves."""
    small = Q(size__lt=target.threshold)
    return [versions.filter(small), versions.exclude(small)] if target.threshold else [versions]


def is_worth_writing(family: Family, waiting: QuerySet[Version]) -> bool:
    """Is there enough, or has it waited long enough?"""
    found = waiting.aggregate(total=Sum("size"), oldest=Min("created_at"), newest=Max("created_at"))
    return bool(found["total"]) and (
        not times.is_recent(found["oldest"], options().tape.flush_age)
        or times.is_future(found["newest"])
        or found["total"] >= flush_size(family.policy.targets.all())
        or is_spool_crowded()
    )
