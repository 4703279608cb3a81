"""Mounts and drive time, counted as the cartridges would be loaded."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import count

from preservation.layouts.maps import Plan, whole_blocks

# Bytes of an index record, fitted to real ones. They tell only on very small cartridges.
_INDEX, _INDEX_A_MEMBER, _INDEX_A_BLOCK, _INDEX_A_PACKAGE = 2000, 150, 8, 930
_numbers = count()


@dataclass
class DriveUsage:
    mount_seconds: float  # to load, seek, rewind and put away
    mounts: int = 0
    blanks: int = 0
    drive_seconds: float = 0
    elapsed_seconds: float = 0

    def deck(self, streaming: Iterable[float], drives: int) -> None:
        """Mount cartridges, `drives` at a time, each to stream for so many seconds.

        Those that are mounted together keep their drives until the slowest is done.
        """
        seconds = sorted(streaming, reverse=True)
        self.mounts += len(seconds)
        for first in range(0, len(seconds), drives):
            together = seconds[first : first + drives]
            self.elapsed_seconds += self.mount_seconds + together[0]
            self.drive_seconds += (self.mount_seconds + together[0]) * len(together)


@dataclass(frozen=True)
class SimulatedContainer:
    """A container, or what is left of one."""

    plan: Plan
    packages: int


@dataclass(eq=False)
class SimulatedTape:
    end: int  # where the drive warns that the tape is ending
    used: int
    id: int = field(default_factory=lambda: next(_numbers))

    @property
    def full(self) -> bool:
        return self.used >= self.end

    def rows_left(self, block_size: int) -> int:
        """The row that meets the warning is still written."""
        return max(1, whole_blocks(self.end - self.used, block_size))


@dataclass
class WriteDestination:
    ends: Iterator[int]  # of the blanks, in the order in which they are taken
    label_size: int
    rate: float  # bytes a second
    drives: int
    effort: DriveUsage

    def blank(self) -> SimulatedTape:
        self.effort.blanks += 1
        return SimulatedTape(next(self.ends), self.label_size)

    def mount(self, sizes: Iterable[int], *, in_turn: bool = False) -> None:
        """A cartridge for each size, which is what it reads or writes."""
        self.effort.deck((size / self.rate for size in sizes), 1 if in_turn else self.drives)


def strip_lengths(plan: Plan) -> list[int]:
    """By member. A piece that ends early counts as running to the last row, as parity does."""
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
