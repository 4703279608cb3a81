"""Reads a cartridge's label and index records, and skips its strips."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import count

from preservation.tape.devices import TapeDrive, read_file
from preservation.tape.errors import EndOfData, MediumError
from preservation.tape.index import MAGIC, Index
from preservation.tape.label import Label
from preservation.units import MIB

READ_ATTEMPTS = 2
MOST_UNREADABLE = 1000  # tape files in a row: a dead drive may never report the end of data


@dataclass(frozen=True)
class TapeFile:
    number: int
    content: bytes | None  # of a strip, only its first block; None if it cannot be read

    def label(self) -> Label | None:
        return Label.decode(self.content) if self.content else None

    def index(self) -> Index | None:
        return Index.decode(self.content) if self.content else None


def tape_files(drive: TapeDrive, first: int = 0) -> Iterator[TapeFile]:
    """Yield every tape file up to the end of data, including those that cannot be read."""
    unreadable = 0
    for number in count(first):
        try:
            content = _read(drive, number)
        except EndOfData:
            return
        yield TapeFile(number, content)
        unreadable = unreadable + 1 if content is None else 0
        if unreadable == MOST_UNREADABLE:
            return


def owner(drive: TapeDrive) -> tuple[str, str] | None:
    """Return the archive and site that wrote a cartridge, from its label or any index record."""
    for file in tape_files(drive):
        if label := file.label():
            return label.archive, label.site
        if index := file.index():
            return index.facts["archive"], index.facts["target"]["site"]
    return None


def has_unknown_data(
    drive: TapeDrive, known_files: int, unfinished_writes: Collection[str]
) -> bool:
    """Return whether anything follows the known files, other than our own interrupted writes."""
    for file in tape_files(drive, max(known_files, 1)):
        if file.content is None:
            continue
        index = file.index()
        if not unfinished_writes or (index and index.facts["write"] not in unfinished_writes):
            return True
    return False


def _read(drive: TapeDrive, number: int) -> bytes | None:
    for _ in range(READ_ATTEMPTS):
        try:
            if number == 0:
                return read_file(drive, 0, limit=MIB)
            return read_file(drive, number, starting=MAGIC)
        except MediumError:
            continue
    return None
