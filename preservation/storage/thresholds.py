"""When waiting packages are worth a write."""

from django.db.models import Min, Q, QuerySet, Sum
from django.utils import timezone

from preservation.catalogue.models import Family, Target, Version
from preservation.config.current import options
from preservation.storage import spool
from preservation.units import GIB

# A full cartridge then sees about this many syncs, well under the hundred that start to cost.
WRITES_A_CARTRIDGE = 64
SMALLEST_AUTOMATIC = GIB
CROWDED = 0.7  # the share of the spool at which everything in it is flushed


def flush_size(family: Family) -> int:
    """Enough to fill a fixed share of a set, at the target whose sets hold the most."""
    if chosen := options().tape.flush_size:
        return chosen
    targets = family.policy.targets.annotate(capacity=Min("site__cartridges__capacity"))
    largest = max((target.data * (target.capacity or 0) for target in targets), default=0)
    return max(SMALLEST_AUTOMATIC, largest // WRITES_A_CARTRIDGE)


def is_crowded() -> bool:
    return spool.fullness() > CROWDED


def lanes(target: Target, versions: QuerySet[Version]) -> list[QuerySet[Version]]:
    """Versions by the sets that they go to. Each set's syncs count by themselves."""
    small = Q(size__lt=target.threshold)
    return [versions.filter(small), versions.exclude(small)] if target.threshold else [versions]


def is_ripe(family: Family, waiting: QuerySet[Version]) -> bool:
    """Is there enough, or has it waited long enough?"""
    found = waiting.aggregate(total=Sum("size"), oldest=Min("created_at"))
    return bool(found["total"]) and (
        found["oldest"] <= timezone.now() - options().tape.flush_age
        or found["total"] >= flush_size(family)
        or is_crowded()
    )
