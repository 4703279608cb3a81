"""Reads as many of a site's sets at once as its drives allow.

No more sets are begun than fit in the drives together. Otherwise they would take each other's
drives between rounds, and every cartridge would be mounted many times.
"""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from preservation.catalogue.models import Cartridge, CartridgeSet, Site
from preservation.config.current import options
from preservation.jobs import leases
from preservation.jobs.parts import most_at_once, run_parts
from preservation.jobs.run import Run

AUDIT_SETS = "audit sets"  # the kind of the child jobs, each of which reads one set after another

# Takes the job that reads, the set, and the most sets that are being read at once.
SetReader = Callable[[Run, CartridgeSet, int], None]


@dataclass(frozen=True)
class _Needs:
    """The cartridges and drives that it takes to read a set."""

    set: CartridgeSet
    cartridges: frozenset[int]
    drives: int

    @classmethod
    def of(cls, cartridge_set: CartridgeSet) -> "_Needs":
        # A vertical group may have strips on other sets' cartridges.
        in_groups = Cartridge.objects.filter(strips__group__strips__cartridge__set=cartridge_set)
        cartridges = frozenset(in_groups.order_by().values_list("pk", flat=True).distinct())
        width = min(len(cartridges), cartridge_set.target.scheme.width)
        return cls(cartridge_set, cartridges, max(1, width))


def drives_for_audits(site: Site) -> int:
    in_service = site.drives.filter(in_service=True).count()
    return min(in_service, options().audit.drives or in_service)


def read_side_by_side(run: Run, site: Site, sets: Sequence[CartridgeSet], read: SetReader) -> None:
    """Call `read` for each set. They begin in order, but one that does not fit yet is overtaken."""
    queue = _SetQueue(sets, drives_for_audits(site))

    def read_in_turn(reader: Run, name: str) -> None:
        while needs := queue.take(reader):
            try:
                read(reader, needs.set, queue.at_once)
            finally:
                queue.end(needs)

    names = [f"reader {number}" for number in range(1, queue.at_once + 1)]
    run_parts(run, AUDIT_SETS, read_in_turn, names, queue.at_once)


class _SetQueue:
    """The sets that wait and those that are being read, shared by the threads that read."""

    def __init__(self, sets: Sequence[CartridgeSet], drives: int) -> None:
        self._waiting = [_Needs.of(each) for each in sets]
        self._begun: list[_Needs] = []
        self._drives = drives
        self._lock = threading.Lock()
        self.at_once = most_at_once((needs.drives for needs in self._waiting), drives)

    def take(self, run: Run) -> _Needs | None:
        """Wait for a set that fits beside those that have begun. Return None if none is left."""
        while True:
            with self._lock:
                if not self._waiting:
                    return None
                if needs := next(filter(self._fits, self._waiting), None):
                    self._waiting.remove(needs)
                    self._begun.append(needs)
                    return needs
            run.job.progress |= {"step": "Waiting for other sets to be read", "done": 0, "total": 0}
            leases.pause(run)

    def end(self, needs: _Needs) -> None:
        with self._lock:
            self._begun.remove(needs)

    def _fits(self, needs: _Needs) -> bool:
        free = self._drives - sum(other.drives for other in self._begun)
        is_apart = all(needs.cartridges.isdisjoint(other.cartridges) for other in self._begun)
        return not self._begun or (needs.drives <= free and is_apart)
