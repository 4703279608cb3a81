"""Solves the stripes of several damaged copies together.

All copies of a bag have the same bytes. So a byte that one group gives is a known part of a cell
in every other group that holds it, and what that group's parity then yields is known in turn.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import NamedTuple

from preservation.layouts.maps import GroupMap, StripMap
from preservation.packages.assembly import Trust
from preservation.parity.codec import Block, Codec
from preservation.parity.partial_stripes import Cell, solve
from preservation.ranges import Ranges
from preservation.units import MIB


class SparseFile:
    """A sparse file, and which of its bytes are there."""

    def __init__(self, path: Path) -> None:
        self.held = Ranges()
        self._path = path

    def put(
        self, offset: int, data: bytes | bytearray | memoryview, *, replace: bool = False
    ) -> bool:
        """Keep what is new of `data`, or with `replace` all of it. Returns whether any was kept."""
        span = range(offset, offset + len(data))
        if gaps := [span] if replace else self.held.gaps_in(span):
            with self._path.open("r+b" if self.held else "wb") as file:
                for gap in gaps:
                    file.seek(gap.start)
                    file.write(data[gap.start - offset : gap.stop - offset])
                    self.held.add(gap)
        return bool(gaps)

    def within(self, span: range) -> Iterator[tuple[int, bytes]]:
        """Yield the offset and the bytes of each run that it has of `span`."""
        for run in self.held.within(span):
            with self._path.open("rb") as file:
                file.seek(run.start)
                for at in range(run.start, run.stop, MIB):
                    yield at, file.read(min(MIB, run.stop - at))


class Extent(NamedTuple):
    """A run of one cell that holds a bag's bytes from `offset` on, or zeros if `bag` is None."""

    column: int
    span: range  # in the block
    bag: str | None
    offset: int = 0

    def in_bag(self, part: range) -> range:
        shift = self.offset - self.span.start
        return range(part.start + shift, part.stop + shift)

    def in_block(self, offset: int, length: int) -> range:
        start = self.span.start + offset - self.offset
        return range(start, start + length)


@dataclass
class DamagedStripe:
    """One row of one group, with the bags whose bytes it holds."""

    group: GroupMap
    row: int
    extents: list[Extent]
    unknown: list[Ranges] = field(default_factory=list)  # by column, as last solved

    def strips(self) -> Iterator[tuple[int, StripMap, range]]:
        """Yield each column that was written, with its strip and its bytes in that strip."""
        size = self.group.geometry.block_size
        for column in range(self.group.geometry.scheme.width):
            if strip := self.group.strip_at(column, self.row):
                start = (self.row - strip.first_row) * size
                yield column, strip, range(start, start + strip.length_at(self.row, size))

    def gaps(self) -> Iterator[tuple[Extent, range]]:
        """Yield the runs of each extent that are still unknown."""
        for extent in self.extents:
            for gap in self.unknown[extent.column].within(extent.span):
                yield extent, gap

    def vouch(self, column: int, block: Block) -> bool:
        strip = self.group.strip_at(column, self.row)
        if not (strip and strip.checksums):
            return False
        return strip.vouches_for(self.row, block[: strip.length_at(self.row, len(block))])


@dataclass
class StripBlocks:
    """Receives blocks of one strip as they are on tape, parity included."""

    sure: SparseFile
    doubtful: SparseFile
    asked: Ranges = field(default_factory=Ranges)

    def wanted(self) -> list[range]:
        return list(self.asked)

    def accept(self, offset: int, data: bytes | memoryview, trust: Trust) -> None:
        if trust is not Trust.FILLER:
            (self.sure if trust is Trust.SURE else self.doubtful).put(offset, data)

    def settle(self) -> None:
        self.asked = Ranges()


class CopySolver:
    """Collects what is known of some bags and of their stripes, in files in `folder`."""

    def __init__(self, folder: Path) -> None:
        names = (folder / str(number) for number in count())

        def scraps() -> SparseFile:
            return SparseFile(next(names))

        self.known: defaultdict[str, SparseFile] = defaultdict(scraps)  # by bag
        self.suggested: defaultdict[str, SparseFile] = defaultdict(scraps)  # by parity, unproven
        self.stripes: dict[tuple[str, int], DamagedStripe] = {}  # by group and row
        self.strips: defaultdict[tuple[str, int], StripBlocks]  # by barcode and tape file
        self.strips = defaultdict(lambda: StripBlocks(scraps(), scraps()))
        self._doubtful: defaultdict[str, defaultdict[str, SparseFile]]  # by bag and source
        self._doubtful = defaultdict(lambda: defaultdict(scraps))

    def add(self, stripe: DamagedStripe) -> None:
        """Ask for a stripe's blocks. The caller reads them into `strips`, then calls `solve`."""
        self.stripes[stripe.group.id, stripe.row] = stripe
        for _, strip, span in stripe.strips():
            self.strips[strip.barcode, strip.file].asked.add(span)

    def guess(self, bag: str, source: str, offset: int, data: bytes | bytearray) -> bool:
        """Keep bytes that have passed no checksum. Return whether any were new."""
        return self._doubtful[bag][source].put(offset, data)

    def solve(self, pause: Callable[[], None]) -> None:
        """Solve stripes until none gives anything new."""
        progress = True
        while progress:
            progress = False
            for stripe in self.stripes.values():
                if not stripe.unknown or any(stripe.unknown[e.column] for e in stripe.extents):
                    progress |= self._solve(stripe)
                    pause()

    def would_help(self, wanted: Mapping[str, Ranges]) -> dict[str, Ranges]:
        """Return the unknown bytes, by bag, that share a parity equation with any wanted one."""
        helpful: defaultdict[str, Ranges] = defaultdict(Ranges)
        for stripe in filter(self._has_parity, self.stripes.values()):
            positions = Ranges(
                gap
                for extent, gap in stripe.gaps()
                if wanted.get(extent.bag or "", Ranges()).overlaps(extent.in_bag(gap))
            )
            for extent, gap in stripe.gaps():
                if extent.bag and positions.overlaps(gap):
                    helpful[extent.bag].add(extent.in_bag(gap))
        return helpful

    def _has_parity(self, stripe: DamagedStripe) -> bool:
        return any(
            blocks.sure.held.overlaps(span) or blocks.doubtful.held.overlaps(span)
            for column, strip, span in stripe.strips()
            if column >= stripe.group.geometry.scheme.data
            for blocks in [self.strips[strip.barcode, strip.file]]
        )

    def _solve(self, stripe: DamagedStripe) -> bool:
        """Returns whether anything new was learned of a bag."""
        geometry, cells = stripe.group.geometry, self._as_read(stripe)
        progress = False
        for extent in stripe.extents:
            progress |= self._draw_on_other_copies(stripe, extent, cells[extent.column])
        suggested = solve(Codec(geometry.scheme, geometry.block_size), cells, stripe.vouch)
        stripe.unknown = [Ranges(cell.gaps) for cell in cells]
        for extent in stripe.extents:
            if extent.bag:
                for run in stripe.unknown[extent.column].gaps_in(extent.span):
                    data = cells[extent.column].block[run.start : run.stop]
                    progress |= self.known[extent.bag].put(extent.in_bag(run).start, data)
                if block := suggested.get(extent.column):
                    part = block[extent.span.start : extent.span.stop]
                    self.suggested[extent.bag].put(extent.offset, part, replace=True)
        return progress

    def _as_read(self, stripe: DamagedStripe) -> list[Cell]:
        """Return the cells as their own strips gave them. What was never written is zeros."""
        scheme, size = stripe.group.geometry.scheme, stripe.group.geometry.block_size
        cells = [Cell(bytearray(size), Ranges([range(size)])) for _ in range(scheme.width)]
        for column, strip, span in stripe.strips():
            cell, blocks = cells[column], self.strips[strip.barcode, strip.file]
            if block := b"".join(data for _, data in blocks.sure.within(span)):
                cell.block[: len(block)] = block
                continue
            cell.known.remove(range(len(span)))
            if block := b"".join(data for _, data in blocks.doubtful.within(span)):
                cell.block[: len(block)] = block
                cell.guesses[stripe.group.id] = bytearray(cell.block)
        return cells

    def _draw_on_other_copies(self, stripe: DamagedStripe, extent: Extent, cell: Cell) -> bool:
        """Fill in one extent of a cell. Returns whether the cell offers the others a new guess."""
        if not cell.known.gaps_in(extent.span):
            return False
        start, stop = extent.span.start, extent.span.stop
        if extent.bag is None:
            cell.learn(extent.span, bytes(stop))
            return False
        own, span = stripe.group.id, extent.in_bag(extent.span)
        is_new = own in cell.guesses and self.guess(
            extent.bag, own, extent.offset, cell.guesses[own][start:stop]
        )
        for source, scraps in self._doubtful[extent.bag].items():
            for offset, data in scraps.within(span) if source != own else ():
                part = extent.in_block(offset, len(data))
                guess = cell.guesses.setdefault(source, bytearray(cell.block))
                guess[part.start : part.stop] = data
        for offset, data in self.known[extent.bag].within(span):
            part = extent.in_block(offset, len(data))
            cell.block[part.start : part.stop] = data
            cell.known.add(part)
        return is_new
