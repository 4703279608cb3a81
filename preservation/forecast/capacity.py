"""Works out how many blanks a site takes over time. They are taken by the set, not by the byte."""

import re
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from math import ceil

from preservation.errors import WrongUsage
from preservation.parity.scheme import Scheme
from preservation.results import about
from preservation.units import TIB, parse_planning_size

YEAR = 365  # days
HORIZON = 100 * YEAR

_FULLEST = 0.999  # a parity cartridge also takes an index record for every data cartridge's strip
_DAYS = {"day": 1, "week": 7, "month": YEAR / 12, "year": YEAR}
_RATE = re.compile(rf"(.+?)\s*/\s*({'|'.join(_DAYS)})", re.IGNORECASE)
_FASTEST = 2**20 * TIB


@dataclass(frozen=True)
class WriteStream:
    """One family's incoming bytes, which go to data cartridges that no other family shares."""

    rate: float  # bytes a day
    width: int  # data cartridges that it takes at a time
    room: int = 0  # on those that it has open
    waiting: int = 0  # bytes that are not yet on tape
    unopened: int = 0  # cartridges that a begun slice still lacks, which its next writes take

    def due(self, day: float) -> float:
        return self.waiting + self.rate * day

    def data_cartridges(self, day: float, capacity: int) -> int:
        if not (due := self.due(day)):
            return 0
        overflow = max(0, due - self.room - self.unopened * capacity)
        return self.unopened + self.width * ceil(overflow / (self.width * capacity))


@dataclass(frozen=True)
class SetSeries:
    """A series of sets, and the streams that fill them. A set takes its parity cartridges first."""

    scheme: Scheme
    lanes: Sequence[WriteStream]
    vacant: int | None = None  # data positions of the set that is open, if one is

    def cartridges(self, day: float, capacity: int) -> int:
        data = sum(stream.data_cartridges(day, capacity) for stream in self.lanes)
        due = sum(stream.due(day) for stream in self.lanes)
        return data + self.scheme.parity * self._rounds_of_parity(data, due, capacity)

    def _rounds_of_parity(self, data: int, due: float, capacity: int) -> int:
        return ceil(max(0, data - (self.vacant or 0)) / self.scheme.data)


@dataclass(frozen=True)
class VerticalSeries(SetSeries):
    """A series of vertical sets, whose parity overflows onto shared spare cartridges.

    Parity is as long as each group's longest region, so its cartridges fill before the data ones.
    """

    fullness: float = 1  # of the groups: one that closes early has parity for less data
    parity_room: int = 0  # on each parity cartridge of the open set
    spare_room: int = 0  # on each of those that ended sets left

    def _rounds_of_parity(self, data: int, due: float, capacity: int) -> int:
        room = sum(stream.room for stream in self.lanes) + (self.vacant or 0) * capacity
        in_open_set, whole_set = min(due, room), self.scheme.data * capacity
        filled, in_last = divmod(due - in_open_set, whole_set)
        overflow = (
            self._overflow(in_open_set, self.parity_room)
            + self._overflow(whole_set, capacity) * filled
            + self._overflow(in_last, capacity)
        )
        begun = super()._rounds_of_parity(data, due, capacity)
        return begun + self._rounds_for(overflow, capacity)

    def _overflow(self, due: float, room: int) -> float:
        return max(0, due / (self.scheme.data * min(self.fullness, _FULLEST)) - room)

    def _rounds_for(self, overflow: float, capacity: int) -> int:
        return ceil(max(0, overflow - self.spare_room) / capacity)


class ImmediateSeries(VerticalSeries):
    """Immediate groups, which belong to no set: their parity fills p cartridges after another p."""

    def _rounds_of_parity(self, data: int, due: float, capacity: int) -> int:
        return self._rounds_for(self._overflow(due, self.parity_room), capacity)


@dataclass(frozen=True)
class BlankDemand:
    """The blanks that all of a site's series of sets take."""

    series: Sequence[SetSeries]
    capacity: int  # bytes that a blank holds

    def taken_by(self, day: float) -> int:
        return sum(each.cartridges(day, self.capacity) for each in self.series)

    def outgrows(self, supply: int) -> int | None:
        """Return the first day on which `supply` blanks are too few, or None past the horizon."""
        day = bisect_right(range(HORIZON + 1), supply, key=self.taken_by)
        return day if day <= HORIZON else None


def parse_rate(text: str) -> float:
    """Return a rate of growth, such as 20T/month, in bytes a day."""
    if not (match := _RATE.fullmatch(text.strip())):
        raise WrongUsage(f"{text!r} is not a rate. Write it like 500G/day, 20T/month or 100T/year.")
    if (size := parse_planning_size(match[1])) > _FASTEST:
        raise WrongUsage(f"{text!r} is too fast. A rate can be up to {_FASTEST // TIB}T/day.")
    return size / _DAYS[match[2].lower()]


@dataclass(frozen=True, kw_only=True)
class SiteCapacity:
    """When one site runs out of blanks and of slots, and the drives that it needs."""

    site: str
    blanks: int
    cartridge_size: int
    free_slots: int | None = about("Null with no changer.")
    retired_in_slots: int
    days_of_blanks: int | None = about("Null past 100 years.")
    out_of_blanks_on: date | None
    days_of_slots: int | None
    out_of_slots_on: date | None
    needed_in_a_year: int
    to_buy: int = about("To last that year.")
    sentence: str
    drives: int = about("In service.")
    drives_needed: int = about("To write and to audit, a year from now.")
    audit_hours: float = about("The budget of drive hours for each day.")
    audit_hours_needed: float = about("For each day, a year from now.")
    drive_sentence: str


@dataclass(frozen=True, kw_only=True)
class Capacity:
    """The forecast for every site, and the growth that it rests on."""

    bytes_a_day: float = about("The growth that is forecast.")
    observed_bytes_a_day: float
    days_observed: float
    basis: str
    sites: list[SiteCapacity]
    assumptions: list[str]
