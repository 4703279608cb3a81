"""Appends to a cartridge, after verifying that it is the one that the catalogue describes."""

import hashlib
from collections.abc import Container
from dataclasses import dataclass
from itertools import count, islice

from preservation.tape import errors
from preservation.tape.devices import TapeDrive, read_file
from preservation.tape.index import MAGIC, Index
from preservation.tape.label import VOL1_SIZE, Label
from preservation.tape.survey import tape_files
from preservation.units import MIB


@dataclass(frozen=True)
class RecordMap:
    """Where a label or an index record lies, and the SHA-256 of that whole tape file."""

    barcode: str
    file: int
    checksum: str

    @classmethod
    def of(cls, barcode: str, file: int, content: bytes) -> "RecordMap":
        return cls(barcode, file, hashlib.sha256(content).hexdigest())

    def matches(self, content: bytes) -> bool:
        return self == self.of(self.barcode, self.file, content)


@dataclass(frozen=True)
class KnownEnd:
    """What the catalogue records of a cartridge's label and of the end of its data."""

    label: Label
    landmarks: tuple[RecordMap, ...] = ()  # its label and its last record; none if it is blank
    unfinished_writes: frozenset[str] = frozenset()
    is_labelled: bool = False  # it was given its label while it was a blank
    format: int = 1  # the write may use this one, so a label that is found must not be older

    @property
    def files(self) -> int:
        return self.landmarks[-1].file + 1 if self.landmarks else 0


def erase_lone_label(drive: TapeDrive, archive: str, barcode: str) -> None:
    """Erase the label that this archive gave a blank. Raise if anything follows it."""
    files = list(islice(tape_files(drive), 2))
    theirs = files[0].label() if files else None
    if theirs and (theirs.archive, theirs.barcode) == (archive, barcode):
        if files[1:]:
            raise errors.UnknownData(barcode)
        drive.erase()


class Appender:
    """Labels a blank, or checks a used cartridge, and then writes at the end of its data."""

    def __init__(self, drive: TapeDrive, end: KnownEnd, matched: Container[RecordMap] = ()) -> None:
        """`matched` has the records that were read earlier in this mount."""
        self.barcode = end.label.barcode
        self.file = end.files
        self.format = end.format  # its label's, once that is found or written
        self.near_end = False
        self.written = 0
        self.records: list[RecordMap] = []
        self._drive = drive
        self._end = end
        if end.landmarks:
            self._check_landmarks(matched)
            self._pass_tail()
        else:
            self._begin_blank()

    def write(self, block: bytes | memoryview) -> None:
        self.near_end |= self._drive.write(block)
        self.written += len(block)

    def end_file(self) -> None:
        self.near_end |= self._drive.write_filemark()
        self.file += 1

    def write_record(self, content: bytes, start: int = 0) -> RecordMap:
        """Write `content`, from `start` on, to the end of a tape file."""
        size = self._end.label.block_size
        for at in range(start, len(content), size):
            self.write(content[at : at + size])
        self.records.append(RecordMap.of(self.barcode, self.file, content))
        self.end_file()
        return self.records[-1]

    def _check_landmarks(self, matched: Container[RecordMap]) -> None:
        for landmark in self._end.landmarks:
            if landmark in matched and (landmark.file == 0 or self._reaches(landmark.file + 1)):
                continue
            try:
                found = read_file(self._drive, landmark.file)
            except errors.EndOfData:
                found = b""
            if not landmark.matches(found):
                raise errors.RecordMismatch(self.barcode, landmark.file, found)

    def _begin_blank(self) -> None:
        label = self._end.label.encode()
        try:
            found = read_file(self._drive, 0, limit=MIB)
        except errors.EndOfData:
            self._write_label(label)
            return
        except errors.Encrypted as error:
            if self._end.is_labelled:
                raise
            raise errors.ForeignEncryptedData(self.barcode) from error
        theirs = Label.decode(found)
        if theirs and (theirs.archive, theirs.barcode) == (self._end.label.archive, self.barcode):
            if theirs.format < self._end.format:
                raise errors.OlderFormat(self.barcode, theirs.format)
            self.format = theirs.format
            self.records.append(RecordMap.of(self.barcode, 0, found))
            self._pass_tail(after_label=True)
        elif (
            self._end.unfinished_writes and self._end.label.was_begun_in(found) and self._is_last(0)
        ):
            self._drive.erase()  # nothing but the start of our own label
            self._write_label(label)
        else:
            raise errors.ForeignData(self.barcode)

    def _write_label(self, label: bytes) -> None:
        self.format = self._end.label.format
        self.write(label[:VOL1_SIZE])
        self.write_record(label, start=VOL1_SIZE)

    def _pass_tail(self, *, after_label: bool = False) -> None:
        """Move to the end of data, past whatever our own interrupted writes left.

        That data is never overwritten: if the catalogue is stale, it may be the only copy.
        """
        for self.file in count(1 if after_label else self.file):  # noqa: B020
            try:
                self._drive.seek(self.file)
            except errors.EndOfData:
                self._drive.write_filemark()  # the last file was cut short of its own
                return
            try:
                index = Index.decode(read_file(self._drive, self.file, starting=MAGIC))
            except errors.EndOfData:
                return
            ours = self._end.unfinished_writes
            if not ours or (index and index.facts["write"] not in ours):
                raise errors.UnknownData(self.barcode)

    def _reaches(self, file: int) -> bool:
        try:
            self._drive.seek(file)
        except errors.EndOfData:
            return False
        return True

    def _is_last(self, file: int) -> bool:
        try:
            self._drive.seek(file + 1)
            self._drive.read()
        except errors.EndOfData:
            return True
        return False
