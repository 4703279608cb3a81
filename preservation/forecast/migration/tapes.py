"""Simulated cartridges, the library that writes them, and the count of mounts and drive time."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import count

from preservation.layouts.maps import Plan, whole_blocks

# Bytes of an index record, fitted to real ones. They matter only on very small cartridges.
_INDEX, _INDEX_A_MEMBER, _INDEX_A_BLOCK, _INDEX_A_PACKAGE = 2000, 150, 8, 930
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


@dataclass
class WriteDestination:
    """The blanks and drives that simulated writes use."""

    ends: Iterator[int]  # of the blanks, in the order in which they are taken
    label_size: int
    rate: float  # bytes a second
    drives: int
    effort: DriveUsage

    def blank(self) -> SimulatedTape:
        self.effort.blanks += 1
        return SimulatedTape(next(self.ends), self.label_size)

    def mount(self, sizes: Iterable[int], *, in_turn: bool = False) -> None:
        """Count one mount for each size, which is the bytes that the cartridge reads or writes."""
        self.effort.count_mounts(
            (size / self.rate for size in sizes), 1 if in_turn else self.drives
        )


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
