"""Simulated cartridges, the drive time that they take, and writes across a whole set of them."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count

from preservation.layouts.maps import Plan, whole_blocks

# Bytes of an index record, fitted to real ones. They matter only on very small cartridges.
_INDEX, _INDEX_A_MEMBER, _INDEX_A_BLOCK, _INDEX_A_PACKAGE = 2700, 150, 8, 750
_numbers = count()


@dataclass
class DriveUsage:
    """The mounts, blanks and drive time that simulated work has taken."""

    mount_seconds: float  # to load, seek, rewind and put away
    mounts: int = 0
    blanks: int = 0
    drive_seconds: float = 0
    elapsed_seconds: float = 0

    def count_mounts(self, streaming: Iterable[float], drives: int) -> None:
        """Count the mounts of cartridges, `drives` at a time, each streaming for so many seconds.

        Cartridges that are mounted together keep their drives until the slowest is done.
        """
        seconds = sorted(streaming, reverse=True)
        self.mounts += len(seconds)
        for first in range(0, len(seconds), drives):
            together = seconds[first : first + drives]
            self.elapsed_seconds += self.mount_seconds + together[0]
            self.drive_seconds += (self.mount_seconds + together[0]) * len(together)

    deck = count_mounts  # its name in 1.0.0


@dataclass(frozen=True)
class SimulatedContainer:
    """A container to write, or the part of one that is still unwritten."""

    plan: Plan
    packages: int


@dataclass(eq=False)
class SimulatedTape:
    """A cartridge that counts bytes and holds none."""

    end: int  # where the drive warns that the tape is ending
    used: int
    id: int = field(default_factory=lambda: next(_numbers))

    @property
    def full(self) -> bool:
        return self.used >= self.end

    def rows_left(self, block_size: int) -> int:
        """Return the rows that still fit. The row that meets the warning is still written."""
        return max(1, whole_blocks(self.end - self.used, block_size))


Members = tuple[SimulatedTape, ...]  # of one set
BytesBySet = defaultdict[Members, Counter[SimulatedTape]]


@dataclass
class WriteDestination:
    """The blanks and drives that simulated writes use."""

    ends: Iterator[int]  # of the blanks, in the order in which they are taken
    label_size: int
    rate: float  # bytes a second
    drives: int
    effort: DriveUsage
    round_size: float = math.inf  # the most bytes that are read back in one pass

    def blank(self) -> SimulatedTape:
        self.effort.blanks += 1
        return SimulatedTape(next(self.ends), self.label_size)

    def mount(self, sizes: Iterable[int], *, in_turn: bool = False) -> None:
        """Count one mount for each size, which is the bytes that the cartridge reads or writes."""
        seconds = (size / self.rate for size in sizes)
        self.effort.count_mounts(seconds, 1 if in_turn else self.drives)


def strip_lengths(plan: Plan) -> list[int]:
    """Return each member's strip length. A piece that ends early is padded, as parity is."""
    geometry, last = plan.geometry, plan.rows - 1
    scheme, size = geometry.scheme, geometry.block_size
    tails = dict.fromkeys(range(scheme.data, scheme.width), size)
    for piece in plan.pieces:
        tails |= {column: len(span) for column, span in piece.blocks_in(last, size)}
    lengths = [last * size] * scheme.width
    for column, tail in tails.items():
        lengths[geometry.member(column, last)] += tail
    return lengths


def index_size(packages: int, members: int, blocks: int = 0) -> int:
    placing = members * _INDEX_A_MEMBER + blocks * _INDEX_A_BLOCK
    return _INDEX + placing + packages * _INDEX_A_PACKAGE


def _in_rounds(
    loads: Iterable[SimulatedContainer], room: float
) -> Iterator[list[SimulatedContainer]]:
    batch: list[SimulatedContainer] = []
    held = 0
    for load in loads:
        size = sum(piece.length for piece in load.plan.pieces)
        if batch and held + size > room:
            yield batch
            batch, held = [], 0
        batch.append(load)
        held += size
    yield batch


class StripedWrites:
    """One family's simulated writes at one target, in the single, stripe or parallel layout."""

    def __init__(
        self, site: WriteDestination, width: int, members: Sequence[SimulatedTape] = ()
    ) -> None:
        """`members` are the cartridges of the family's open set."""
        self._site = site
        self._width = width
        self._members = list(members)

    def write(self, loads: Sequence[SimulatedContainer]) -> None:
        """Write containers. A set is mounted once to write, and once for each round read back."""
        written: BytesBySet = defaultdict(Counter)
        for batch in _in_rounds(loads, self._site.round_size):
            read: BytesBySet = defaultdict(Counter)
            for load in batch:
                for members, lengths, index in self._append(load):
                    strips = Counter(dict(zip(members, lengths, strict=True)))
                    read[members].update(strips)
                    written[members].update({tape: size + index for tape, size in strips.items()})
            for sizes in read.values():
                self._site.mount(sizes.values())
        for sizes in written.values():
            self._site.mount(sizes.values())

    def _append(self, load: SimulatedContainer) -> Iterator[tuple[Members, list[int], int]]:
        """Yield each set that a container goes to, its strips' lengths, and its index's size."""
        plan: Plan | None = load.plan
        while plan:
            members = self._open_set()
            rows = min(member.rows_left(plan.geometry.block_size) for member in members)
            part, plan = plan.first(rows), plan.after(rows)
            lengths = strip_lengths(part)
            index = index_size(load.packages, self._width, part.rows * self._width)
            for member, length in zip(members, lengths, strict=True):
                member.used += length + index
            yield tuple(members), lengths, index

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
