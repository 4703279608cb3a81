"""When waiting packages are worth a write."""

from django.db.models import Min

from preservation.catalogue.models import Family
from preservation.config.current import options
from preservation.units import GIB

# A full cartridge then sees about this many syncs, well under the hundred that start to cost.
WRITES_A_CARTRIDGE = 64
SMALLEST_AUTOMATIC = GIB


def flush_size(family: Family) -> int:
    """Enough to fill a fixed share of a set, at the target whose sets hold the most."""
    if chosen := options().tape.flush_size:
        return chosen
    targets = family.policy.targets.annotate(capacity=Min("site__cartridges__capacity"))
    largest = max((target.data * (target.capacity or 0) for target in targets), default=0)
    return max(SMALLEST_AUTOMATIC, largest // WRITES_A_CARTRIDGE)
