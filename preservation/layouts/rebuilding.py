"""Computes one member's strips from the rest of their groups, and writes them to a replacement.

A rebuilt strip has the very bytes of the old one, so the other members' parity still holds.
"""

import uuid
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from preservation.layouts.maps import GroupMap, PieceMap, StripMap, checksum, whole_blocks
from preservation.layouts.reader import ReadRange
from preservation.packages.assembly import Trust
from preservation.parity.codec import Block, Codec
from preservation.tape.appending import Appender, KnownEnd, RecordMap
from preservation.tape.devices import read_file
from preservation.tape.errors import CartridgeMissing, NotAsWritten
from preservation.tape.held_drives import HeldDrives
from preservation.tape.index import Index, Json, pack_histories
from preservation.units import KIB

REBUILD_FORMAT = 2  # the first in which a strip can move to another cartridge

_LABEL_GROWTH = 64 * KIB  # by which a newer label may be longer than the failed cartridge's


class ComputedStrip:
    """Makes a strip in a file, from the corrected data that a read of its group delivers."""

    def __init__(
        self, group: GroupMap, strip: StripMap, path: Path, advance: Callable[[int], None]
    ) -> None:
        self.group = group
        self.strip = strip
        self.path = path
        self.checksums = bytearray()  # of the blocks that are in the file
        self._advance = advance
        self._size = group.geometry.block_size
        self._codec = Codec(group.geometry.scheme, self._size)
        self._next_row = strip.first_row
        self._data: list[Block] = []
        path.write_bytes(b"")

    @property
    def rows(self) -> range:
        return self.strip.rows(self._size)

    @property
    def is_whole(self) -> bool:
        return self._next_row == self.rows.stop

    def wanted(self, rows: range) -> ReadRange:
        """Return the read that gives these rows: the group's data columns, taken as one piece."""
        columns = self._codec.scheme.data
        row_size = columns * self._size
        table = PieceMap(0, self.rows.stop * row_size, width=columns)
        span = range(rows.start * row_size, rows.stop * row_size)
        return ReadRange(self.group, table, span, self._take)

    def blocks(self) -> Iterator[bytes]:
        with self.path.open("rb") as file:
            while block := file.read(self._size):
                yield block

    def _take(self, offset: int, block: Block, trust: Trust) -> None:
        """Collect a row. After a block that is in doubt, nothing more is taken."""
        row, column = divmod(offset // self._size, self._codec.scheme.data)
        self._advance(0 if column else self.strip.length_at(row, self._size))
        if (row, column, trust) != (self._next_row, len(self._data), Trust.SURE):
            return
        self._data.append(bytes(block))
        if len(self._data) == self._codec.scheme.data:
            self._finish_row(row)

    def _finish_row(self, row: int) -> None:
        data, self._data = self._data, []
        column = self.group.geometry.column(self.strip.member, row)
        cell = data[column] if column < len(data) else self._codec.parity(data)[column - len(data)]
        block = cell[: self.strip.length_at(row, self._size)]
        if self.strip.vouches_for(row, block):
            with self.path.open("ab") as file:
                file.write(block)
            self.checksums += checksum(block)
            self._next_row += 1


@dataclass
class WrittenStrip:
    """A rebuilt strip as it reached tape, with the index records that follow it."""

    source: ComputedStrip
    strip: StripMap
    records: dict[str, RecordMap] = field(default_factory=dict)  # by the id of each index

    @property
    def claim(self) -> Json:
        """The entry by which an index says that the group now has this strip here."""
        return {
            "group": self.source.group.id,
            "member": self.strip.member,
            "first_row": self.strip.first_row,
            "file": self.strip.file,
        }


class ReplacementWriter:
    """Appends computed strips to one cartridge, syncs it once, and reads back all that it wrote."""

    def __init__(
        self, deck: HeldDrives, end: KnownEnd, facts: Json, advance: Callable[[int], None]
    ) -> None:
        """`facts` are those of the write, with the part of `rebuilt` that all its records share."""
        barcode = end.label.barcode
        if barcode not in deck.present:
            raise CartridgeMissing(barcode)
        self._deck = deck
        self._facts = facts
        self._advance = advance
        self._index_bytes = 0
        (drive,) = deck.mount_together([barcode])
        self.appender = Appender(drive, end)
        self.last_records: dict[str, RecordMap] = {}  # by the id of each index

    def write(
        self,
        strips: Sequence[ComputedStrip],
        describe: Callable[[ComputedStrip, StripMap], Iterator[Index]],
    ) -> list[WrittenStrip]:
        """Write as many strips as fit, each followed by the records that `describe` gives."""
        done, left = [], sum(each.strip.length for each in strips)
        for source in strips:
            if not (written := self._write_strip(source, left)):
                break
            for index in describe(source, written.strip):
                written.records |= self._write_index(index, [written])
            done.append(written)
            left -= source.strip.length
        # This repeats every claim, so that one damaged record loses none.
        self.last_records = self._write_index(Index({}, pack_histories([])), done)
        self._deck.sync(self.appender.barcode)
        self._read_back(done)
        return done

    def _write_strip(self, source: ComputedStrip, left: int) -> WrittenStrip | None:
        """Write a strip, or return None if the cartridge ends with `left` bytes still to come."""
        appender, file = self.appender, self.appender.file
        # A full member ran a block past the warning of its end, and had shorter records.
        allowance = source.group.geometry.block_size + _LABEL_GROWTH + self._index_bytes
        for block in source.blocks():
            if appender.near_end and left > allowance:
                appender.end_file()
                return None
            appender.write(block)
            left -= len(block)
            self._advance(len(block))
        appender.end_file()
        moved = replace(source.strip, barcode=appender.barcode, file=file)
        return WrittenStrip(source, replace(moved, checksums=bytes(source.checksums)))

    def _write_index(self, index: Index, claimed: list[WrittenStrip]) -> dict[str, RecordMap]:
        key = str(uuid.uuid4())
        facts = {"id": key, **self._facts, **index.facts}
        facts["rebuilt"] = facts["rebuilt"] | {"strips": [each.claim for each in claimed]}
        content = replace(index, facts=facts, format=REBUILD_FORMAT).encode()
        self._index_bytes += len(content)
        return {key: self.appender.write_record(content)}

    def _read_back(self, done: list[WrittenStrip]) -> None:
        """Check each tape file that was written, in one pass along the cartridge."""
        files: list[WrittenStrip | RecordMap] = [*done, *self.appender.records]
        for each in sorted(files, key=_file_number):
            if not self._reads_back(each):
                problem = f"did not give back what was written in file {_file_number(each)}"
                raise NotAsWritten(self.appender.barcode, problem)

    def _reads_back(self, file: WrittenStrip | RecordMap) -> bool:
        barcode = self.appender.barcode
        if isinstance(file, RecordMap):
            return file.matches(read_file(self._deck.mount(barcode), file.file))
        strip, size = file.strip, file.source.group.geometry.block_size
        for number in range(whole_blocks(strip.length, size)):
            drive = self._deck.mount(barcode)
            drive.seek(strip.file, number, size)
            block = drive.read(size) or b""
            if not strip.vouches_for(strip.first_row + number, block):
                return False
            self._advance(len(block))
        return True


def _file_number(file: WrittenStrip | RecordMap) -> int:
    return file.file if isinstance(file, RecordMap) else file.strip.file
