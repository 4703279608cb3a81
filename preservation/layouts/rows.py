"""Reads one row of a group at a time, checking its blocks and correcting them if need be."""

from collections.abc import Collection, Sequence
from functools import partial

from preservation.layouts.block_source import BlockSource
from preservation.layouts.damage import Fault
from preservation.layouts.maps import GroupMap
from preservation.layouts.stripes import padded
from preservation.packages.assembly import Trust
from preservation.parity.codec import Block, Codec
from preservation.parity.repair import RepairedStripe, repair_stripe

Row = dict[int, tuple[Block, Trust]]  # by column


class RowReader:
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
            if block is None or column in mended.wrong:
                self._note(column, row, Fault.POINTED if block is None else Fault.UNPOINTED)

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

    def _note(self, column: int, row: int, fault: Fault) -> None:
        if strip := self._group.strip_at(column, row):
            self._feed.damage.note(strip.barcode, fault, self._group.id, row)
