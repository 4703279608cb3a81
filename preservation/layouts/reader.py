"""The reader for every layout. It works on groups, and knows no layout by name.

Bytes that lie in columns of their own are read from those alone, one cartridge after another, which
takes one drive and no disk. Only the rows that need parity are read as whole stripes.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

from preservation.layouts.block_source import BlockSource
from preservation.layouts.damage import Fault
from preservation.layouts.maps import GroupMap, PieceMap, StripMap
from preservation.layouts.stripe_buffer import padded
from preservation.packages.assembly import Trust
from preservation.parity.codec import Block, Codec
from preservation.parity.repair import RepairedStripe, repair_stripe
from preservation.ranges import Ranges, overlap

Row = dict[int, tuple[Block, Trust]]  # by column


class RowReader:
    """Reads one row of a group at a time, checking its blocks and correcting them if need be."""

    def __init__(self, feed: BlockSource, group: GroupMap) -> None:
        self._feed = feed
        self._group = group
        self._size = group.geometry.block_size
        self._codec = Codec(group.geometry.scheme, self._size)

    def sound(self, row: int, columns: Collection[int]) -> Row:
        """Read only these columns, and return the blocks that pass their checksums."""
        return {
            column: (block, Trust.SURE)
            for column in sorted(columns)
            if (block := self._block(column, row)) is not None and self._vouch(row, column, block)
        }

    def mended(self, row: int, columns: Collection[int]) -> Row:
        """Read the whole stripe, record its damage, and return the best blocks for the columns."""
        stripe = [self._block(column, row) for column in range(self._codec.scheme.width)]
        mended = repair_stripe(self._codec, stripe, partial(self._vouch, row))
        while (mended.wrong or mended.doubtful) and self._recheck(row, stripe, mended):
            mended = repair_stripe(self._codec, stripe, partial(self._vouch, row))
        for column, block in enumerate(stripe):
            is_damaged = block is None or column in mended.wrong
            if is_damaged and (strip := self._group.strip_at(column, row)):
                fault = Fault.POINTED if block is None else Fault.UNPOINTED
                self._feed.damage.note(strip.barcode, fault, self._group.id, row)

        def trust(column: int) -> Trust:
            if column not in mended.doubtful:
                return Trust.SURE
            return Trust.FILLER if stripe[column] is None else Trust.DOUBTFUL

        return {column: (mended.data[column], trust(column)) for column in columns}

    def _recheck(self, row: int, stripe: Sequence[Block | None], mended: RepairedStripe) -> bool:
        """Look up again each checksum that no block matched. Return whether any was wrong."""
        scheme = self._codec.scheme
        if mended.doubtful:
            lost = {column for column, block in enumerate(stripe) if block is None}
            could_rebuild = len(lost | mended.wrong) <= scheme.parity
            unmatched = mended.wrong | lost if could_rebuild else mended.wrong
        else:
            whole = [*mended.data, *self._codec.parity(mended.data)]
            unmatched = frozenset(c for c in mended.wrong if not self._vouch(row, c, whole[c]))
        strips = filter(None, (self._group.strip_at(column, row) for column in sorted(unmatched)))
        return sum(map(self._feed.recheck, strips)) > 0

    def _block(self, column: int, row: int) -> Block | None:
        strip = self._group.strip_at(column, row)
        block = self._feed.block(strip, row) if strip else b""
        return None if block is None else padded(block, self._size)

    def _vouch(self, row: int, column: int, block: Block) -> bool:
        strip = self._group.strip_at(column, row)
        length = strip.length_at(row, self._size) if strip else 0
        if strip and length == self._size:
            return self._feed.vouches_for(strip, row, block)
        view = memoryview(block)
        is_padded = bytes(view[length:]) == bytes(self._size - length)
        return is_padded and (strip is None or self._feed.vouches_for(strip, row, view[:length]))


@dataclass(frozen=True)
class ReadRange:
    """A range of a container's bytes to read from one piece, and the callback that receives it."""

    group: GroupMap
    piece: PieceMap
    span: range
    deliver: Callable[[int, Block, Trust], None]
    turn: int = 0  # its place in the reading order. Ranges that share rows must share a turn.

    @cached_property
    def rows(self) -> range:
        return self.piece.rows_of(self.span, self.group.geometry.block_size)

    def members(self, *, thorough: bool) -> range:
        """Return the members that an undamaged read needs. Rotating parity is on all of them."""
        geometry = self.group.geometry
        return range(geometry.scheme.width) if thorough or geometry.rotating else self.piece.columns

    def strips(self, *, thorough: bool) -> list[StripMap]:
        """Return the strips of those members that have any of its rows."""
        members, size = self.members(thorough=thorough), self.group.geometry.block_size
        strips = (strip for strip in self.group.strips if strip.member in members)
        return [strip for strip in strips if overlap(strip.rows(size), self.rows)]


def read(feed: BlockSource, wants: Iterable[ReadRange], *, thorough: bool = False) -> None:
    """Read and deliver every range. A cartridge is read in order of `turn`, and then of `wants`.

    A thorough read includes parity even where that has cartridges of its own. Damage is corrected
    as far as the group allows, and recorded in `feed.damage`.
    """
    failed = _run_passes(_passes(feed, [want for want in wants if want.rows], thorough))
    _run_passes([_Pass(feed, wanted, whole=True) for wanted in _by_group(failed)])
    feed.finish()


class _Pass:
    """One pass down the rows of a group, over whole stripes or over the ranges' own columns."""

    def __init__(self, feed: BlockSource, wants: Sequence[ReadRange], *, whole: bool) -> None:
        self.turn = wants[0].turn
        self._feed = feed
        self._group = wants[0].group
        self._wants = sorted(wants, key=lambda want: (want.rows.start, want.span.start))
        self._rows = Ranges(want.rows for want in wants)
        self._members = wants[0].members(thorough=whole)
        self._whole = len(self._members) == self._group.geometry.scheme.width

    def announce(self) -> None:
        for strip in self._group.strips:
            if strip.member in self._members:
                for run in self._rows:
                    self._feed.expect(self._group, strip, run)

    def read(self) -> list[ReadRange]:
        """Deliver the ranges, and return the parts that their own columns could not give."""
        reader = RowReader(self._feed, self._group)
        fetch = reader.mended if self._whole else reader.sound
        failed: defaultdict[int, Ranges] = defaultdict(Ranges)
        for row, active in self._wants_by_row():
            data = fetch(row, {column for _, want in active for column in want.piece.columns})
            for number, want in active:
                for column, held in want.piece.blocks_in(row, self._group.geometry.block_size):
                    part = overlap(held, want.span)
                    if part and column in data:
                        block, trust = data[column]
                        cut = slice(part.start - held.start, part.stop - held.start)
                        want.deliver(part.start, memoryview(block)[cut], trust)
                    elif part:
                        failed[number].add(part)
        return [replace(self._wants[n], span=span) for n in failed for span in failed[n]]

    def _wants_by_row(self) -> Iterator[tuple[int, list[tuple[int, ReadRange]]]]:
        waiting = list(enumerate(self._wants))[::-1]
        active = []
        for row in self._rows_at_hand():
            while waiting and waiting[-1][1].rows.start == row:
                active.append(waiting.pop())
            yield row, active
            active = [(number, want) for number, want in active if want.rows.stop > row + 1]

    def _rows_at_hand(self) -> Iterator[int]:
        size = self._group.geometry.block_size
        step = self._feed.rows_ahead(len(self._members), size)
        for run in self._rows:
            for first in range(0, len(run), step):
                rows = run[first : first + step]
                strips = [s for m in self._members if (s := self._group.strip_of(m, rows.start))]
                self._feed.read_ahead(strips, rows, size)
                yield from rows


def _run_passes(passes: Sequence[_Pass]) -> list[ReadRange]:
    for each in passes:
        each.announce()
    return [want for each in passes for want in each.read()]


def _passes(feed: BlockSource, wants: Sequence[ReadRange], thorough: bool) -> list[_Pass]:
    """Return the passes: first those that need whole stripes, and then the rest by cartridge."""
    passes = []
    grouped: defaultdict[str, defaultdict[tuple[int, str, range], list[ReadRange]]]
    grouped = defaultdict(lambda: defaultdict(list))
    for wanted in _by_group(wants):
        striped = Ranges(want.rows for want in wanted if thorough or _needs_parity(feed, want))
        if along := [want for want in wanted if striped.overlaps(want.rows)]:
            passes.append(_Pass(feed, along, whole=True))
        for want in wanted:
            if not striped.overlaps(want.rows):
                barcode = next((strip.barcode for strip in want.strips(thorough=False)), "")
                grouped[barcode][want.turn, want.group.id, want.piece.columns].append(want)
    by_cartridge = (
        [_Pass(feed, ranges, whole=False) for ranges in on.values()] for on in grouped.values()
    )
    return [each for some in (passes, *by_cartridge) for each in sorted(some, key=lambda p: p.turn)]


def _needs_parity(feed: BlockSource, want: ReadRange) -> bool:
    strips = want.strips(thorough=False)
    return want.group.geometry.rotating or any(feed.lacks(strip.barcode) for strip in strips)


def _by_group(wants: Iterable[ReadRange]) -> Iterable[list[ReadRange]]:
    """Split ranges by group, and by turn too where parity rotates and all members move as one."""
    groups = defaultdict(list)
    for want in wants:
        groups[want.group.id, want.turn if want.group.geometry.rotating else 0].append(want)
    return groups.values()
