"""How many blanks a site takes as the days go by. They go by the set, not by the byte."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, floor

from preservation.parity.scheme import Scheme

YEAR = 365  # days
HORIZON = 100 * YEAR


@dataclass(frozen=True)
class Lane:
    """One family's bytes, on their way to data cartridges that it shares with no other."""

    rate: float  # bytes a day
    width: int  # data cartridges that it takes at a time
    room: int = 0  # on those that it has open
    waiting: int = 0  # bytes that are not yet on tape
    unopened: int = 0  # of a slice that is begun: the next writes take them, room or no room

    def data_cartridges(self, day: float, capacity: int) -> int:
        if not (due := self.waiting + self.rate * day):
            return 0
        overflow = max(0, due - self.room - self.unopened * capacity)
        return self.unopened + self.width * ceil(overflow / (self.width * capacity))


@dataclass(frozen=True)
class Series:
    """Sets that follow each other, and the lanes that fill them. Each takes its parity first."""

    scheme: Scheme
    lanes: Sequence[Lane]
    vacant: int | None = None  # data positions of the set that is open, if one is
    fullness: float = 1  # of vertical groups: one that closes early has parity for less data
    is_vertical: bool = False

    def cartridges(self, day: float, capacity: int) -> int:
        data = sum(lane.data_cartridges(day, capacity) for lane in self.lanes)
        return data + self.scheme.parity * self._rounds_of_parity(max(0, data - (self.vacant or 0)))

    def _rounds_of_parity(self, data: int) -> int:
        begun = ceil(data / self.scheme.data)
        filled = max(0, begun - (self.vacant is None))
        # Vertical parity is as long as each group's longest region, so it outgrows its cartridges
        # before the data fills theirs. What is left of those that take over goes unused.
        return begun + (filled * floor(1 / self.fullness) if self.is_vertical else 0)


class Pool(Series):
    """Immediate groups keep to no set, so their parity cartridges are filled to the end."""

    def _rounds_of_parity(self, data: int) -> int:
        return ceil(data / (self.scheme.data * self.fullness))


@dataclass(frozen=True)
class Demand:
    series: Sequence[Series]
    capacity: int  # of a blank

    def taken_by(self, day: float) -> int:
        return sum(each.cartridges(day, self.capacity) for each in self.series)

    def outgrows(self, supply: int) -> int | None:
        """The first day on which `supply` blanks are too few. None if that is past the horizon."""
        day = bisect_right(range(HORIZON + 1), supply, key=self.taken_by)
        return day if day <= HORIZON else None
