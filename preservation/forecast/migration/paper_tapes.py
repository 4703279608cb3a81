"""Cartridges that count bytes and hold none, and the site that a rehearsal writes them at."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import count

from preservation.forecast.migration.effort import Effort
from preservation.layouts.maps import Plan, whole_blocks

# Bytes of an index record, fitted to real ones. They tell only on very small cartridges.
_INDEX, _INDEX_A_MEMBER, _INDEX_A_BLOCK, _INDEX_A_PACKAGE = 2000, 150, 8, 930

_numbers = count()


@dataclass(frozen=True)
class Load:
    """A container, or what is left of one."""

    plan: Plan
    packages: int


@dataclass(eq=False)
class PaperTape:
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
class Destination:
    ends: Iterator[int]  # of the blanks, in the order in which they are taken
    label_size: int
    rate: float  # bytes a second
    drives: int
    effort: Effort

    def blank(self) -> PaperTape:
        self.effort.blanks += 1
        return PaperTape(next(self.ends), self.label_size)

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
