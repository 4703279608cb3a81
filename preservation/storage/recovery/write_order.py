"""Puts the writes that index records describe in order, whatever the clock said.

A write's sequence number decides. Strongroom 1.0.0 wrote none, so its writes go by their times,
as far as these agree with two things that no clock affects: a later write lies further along a
cartridge, and it carries at least as many of a package's events.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from itertools import pairwise

from preservation.catalogue import times
from preservation.catalogue.models.sequences import sequence_at
from preservation.tape.index import Json

# What a write says of its own place: its number (0 if that is unknown), its time, and its id.
WriteKey = tuple[int, str, str]

_UNSEEN_WRITES = timedelta(days=30) // timedelta(microseconds=1)


def number_to_outrank(seen: Iterable[int]) -> int:
    """Return the number that new writes must exceed, given those that were found on tape.

    A site or a cartridge that was not read may have higher ones. The clock outranks those, unless
    it was ahead when they were written. Then a month's worth of numbers is left for them.
    """
    highest = max(seen, default=0)
    return highest + _UNSEEN_WRITES if highest > sequence_at(times.horizon()) else highest


class WriteOrder:
    """Collects evidence about the order of writes, and numbers them by it."""

    def __init__(self) -> None:
        self._horizon = times.horizon()
        self._first_writes: defaultdict[str, dict[int, WriteKey]] = defaultdict(dict)

    def write_of(self, facts: Json) -> WriteKey:
        at = datetime.fromisoformat(facts["written_at"])
        by_time = sequence_at(at) if at <= self._horizon else 0
        return facts.get("sequence") or by_time, facts["written_at"], facts["write"]

    def note(self, facts: Json, history: Json) -> None:
        """Remember the first write that carried each length of a package's history."""
        if "sequence" not in facts:
            first_writes, write = self._first_writes[history["id"]], self.write_of(facts)
            events = len(history["events"])
            first_writes[events] = min(write, first_writes.get(events, write))

    def numbers(
        self, indexes: Iterable[Json], cartridges: Iterable[Iterable[Json]]
    ) -> dict[WriteKey, int]:
        """Return a rising number for each write. `cartridges` has each one's indexes in order."""
        on_tape = _pairs(map(self.write_of, each) for each in cartridges)
        by_events = _pairs(
            (write for _, write in sorted(each.items())) for each in self._first_writes.values()
        )
        numbers, last = {}, 1
        for write in _in_order({*map(self.write_of, indexes)}, on_tape, by_events - on_tape):
            last = numbers[write] = max(write[0], last + 1)
        return numbers


def _pairs(runs: Iterable[Iterable[WriteKey]]) -> set[tuple[WriteKey, WriteKey]]:
    return {
        (earlier, later) for run in runs for earlier, later in pairwise(run) if earlier != later
    }


def _in_order(
    writes: set[WriteKey],
    sure: set[tuple[WriteKey, WriteKey]],
    likely: set[tuple[WriteKey, WriteKey]],
) -> Iterator[WriteKey]:
    """Yield the least write that no other must precede, until none is left.

    A `likely` pair is ignored if it contradicts the others, as when a history has forked.
    """
    waits_for: dict[WriteKey, set[WriteKey]] = {write: set() for write in writes}
    followers = defaultdict(list)
    for earlier, later in sure | likely:
        if earlier in writes and later in writes:
            waits_for[later].add(earlier)
            followers[earlier].append(later)

    def precedence(write: WriteKey) -> tuple[bool, WriteKey]:
        return any((earlier, write) in sure for earlier in waits_for[write]), write

    ready = sorted(write for write in writes if not waits_for[write])
    while waits_for:
        write = heapq.heappop(ready) if ready else min(waits_for, key=precedence)
        del waits_for[write]
        yield write
        for later in followers[write]:
            if later in waits_for:
                waits_for[later].remove(write)
                if not waits_for[later]:
                    heapq.heappush(ready, later)
