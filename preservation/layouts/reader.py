"""The one reader. It works on groups, and knows no layout by name."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from preservation.layouts.damage import Fault
from preservation.layouts.feed import Feed
from preservation.layouts.maps import GroupMap, PieceMap
from preservation.layouts.stripes import padded
from preservation.packages.assembly import Trust
from preservation.parity.codec import Block, Codec
from preservation.parity.mending import mend
from preservation.ranges import Ranges, overlap


@dataclass(frozen=True)
class Want:
    """Some of a container's bytes from one piece, and who gets them, by container offset."""

    group: GroupMap
    piece: PieceMap
    span: range
    deliver: Callable[[int, Block, Trust], None]

    @cached_property
    def rows(self) -> range:
        return self.piece.rows_of(self.span, self.group.geometry.block_size)

    def members(self, *, thorough: bool) -> range:
        """Those that a healthy read needs. Rotating parity passes under the head in any case."""
        geometry = self.group.geometry
        return range(geometry.scheme.width) if thorough or geometry.rotating else self.piece.columns


def read(feed: Feed, wants: Iterable[Want], *, thorough: bool = False) -> None:
    """Deliver every want, going through the groups in the order in which they are first named.

    A thorough read takes in parity even where it has cartridges of its own. Damage is mended as
    far as the group allows, and noted in `feed.damage`.
    """
    by_group = defaultdict(list)
    for want in wants:
        by_group[want.group.id].append(want)
    readers = [_GroupReader(feed, wanted, thorough) for wanted in by_group.values()]
    for reader in readers:
        reader.read()
    feed.finish()


class _GroupReader:
    def __init__(self, feed: Feed, wants: Sequence[Want], thorough: bool) -> None:
        self._feed = feed
        self._group = wants[0].group
        self._size = self._group.geometry.block_size
        self._codec = Codec(self._group.geometry.scheme, self._size)
        self._wants = sorted(wants, key=lambda want: (want.rows.start, want.span.start))
        self._rows = Ranges(want.rows for want in self._wants)
        self._whole_stripes = thorough or self._group.geometry.rotating
        for want in wants:
            self._expect(want.members(thorough=thorough), want.rows)

    def read(self) -> None:
        waiting = self._wants[::-1]
        active: list[Want] = []
        for row in (row for run in self._rows for row in run):
            while waiting and waiting[-1].rows.start == row:
                active.append(waiting.pop())
            data = self._data(row, {column for want in active for column in want.piece.columns})
            for want in active:
                for column, held in want.piece.blocks_in(row, self._size):
                    if part := overlap(held, want.span):
                        block, trust = data[column]
                        cut = slice(part.start - held.start, part.stop - held.start)
                        want.deliver(part.start, memoryview(block)[cut], trust)
            active = [want for want in active if want.rows.stop > row + 1]

    def _data(self, row: int, columns: set[int]) -> dict[int, tuple[Block, Trust]]:
        blocks: dict[int, Block | None] = {}
        if not self._whole_stripes:
            blocks = {column: self._block(column, row) for column in sorted(columns)}
            sound = {
                column: (block, Trust.SURE)
                for column, block in blocks.items()
                if block is not None and self._vouch(row, column, block)
            }
            if len(sound) == len(blocks):
                return sound
            self._call_in_every_member(row, already_read=columns)

        width = self._codec.scheme.width
        stripe = [blocks[c] if c in blocks else self._block(c, row) for c in range(width)]
        mended = mend(self._codec, stripe, lambda column, block: self._vouch(row, column, block))
        for column, block in enumerate(stripe):
            if block is None or column in mended.wrong:
                self._note(column, row, Fault.POINTED if block is None else Fault.UNPOINTED)

        def trust(column: int) -> Trust:
            if column not in mended.doubtful:
                return Trust.SURE
            return Trust.FILLER if stripe[column] is None else Trust.DOUBTFUL

        return {column: (mended.data[column], trust(column)) for column in columns}

    def _call_in_every_member(self, row: int, already_read: set[int]) -> None:
        self._whole_stripes = True
        members = range(self._codec.scheme.width)
        self._expect(set(members) - already_read, range(row, row + 1))
        for run in self._rows:
            self._expect(members, range(max(run.start, row + 1), run.stop))

    def _expect(self, members: range | set[int], rows: range) -> None:
        for strip in self._group.strips:
            if strip.member in members:
                self._feed.expect(self._group, strip, rows)

    def _block(self, column: int, row: int) -> Block | None:
        strip = self._group.strip_at(column, row)
        block = self._feed.block(strip, row) if strip else b""
        return None if block is None else padded(block, self._size)

    def _vouch(self, row: int, column: int, block: Block) -> bool:
        strip = self._group.strip_at(column, row)
        length = strip.length_at(row, self._size) if strip else 0
        view = memoryview(block)
        is_padded = bytes(view[length:]) == bytes(self._size - length)
        return is_padded and (strip is None or strip.vouches_for(row, view[:length]))

    def _note(self, column: int, row: int, fault: Fault) -> None:
        if strip := self._group.strip_at(column, row):
            self._feed.damage.note(strip.barcode, fault, self._group.id, row)
