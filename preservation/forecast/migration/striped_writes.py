"""Simulates writes across a whole set, as the single, stripe and parallel layouts make them."""

from collections import deque
from collections.abc import Sequence

from preservation.forecast.migration.tapes import (
    SimulatedContainer,
    SimulatedTape,
    WriteDestination,
    index_size,
    strip_lengths,
)


class StripedWrites:
    """The simulated writes to one family's sets at one target."""

    def __init__(
        self, site: WriteDestination, width: int, members: Sequence[SimulatedTape] = ()
    ) -> None:
        """`members` are the cartridges of the family's open set."""
        self._site = site
        self._width = width
        self._members = list(members)

    def write(self, loads: Sequence[SimulatedContainer]) -> None:
        """Write containers. A set is mounted once to write, and once for each read-back."""
        waiting = deque(loads)
        while waiting:
            members = self._open_set()
            before = [member.used for member in members]
            while waiting and not any(member.full for member in members):
                load = waiting.popleft()
                block_size = load.plan.geometry.block_size
                rows = min(member.rows_left(block_size) for member in members)
                if rest := load.plan.after(rows):
                    waiting.appendleft(SimulatedContainer(rest, load.packages))
                part = load.plan.first(rows)
                lengths = strip_lengths(part)
                index = index_size(load.packages, self._width, part.rows * self._width)
                for member, length in zip(members, lengths, strict=True):
                    member.used += length + index
                self._site.mount(lengths)
            self._site.mount(m.used - used for m, used in zip(members, before, strict=True))

    def write_journal(self, packages: int) -> None:
        """Write a journal record of so many packages, and read it back."""
        index = index_size(packages, self._width)
        for member in self._open_set():
            member.used += index
        self._site.mount([index] * self._width)
        self._site.mount([index] * self._width)

    def _open_set(self) -> list[SimulatedTape]:
        if any(member.full for member in self._members):
            self._members = []
        self._members += [self._site.blank() for _ in range(self._width - len(self._members))]
        return self._members
