"""The steps of a drive's test that read and write. They use all that Strongroom asks of a drive."""

import random
import time
from collections.abc import Callable
from dataclasses import dataclass

from preservation.tape.appending import Appender, KnownEnd
from preservation.tape.devices import TapeDrive, read_file
from preservation.tape.errors import EndOfData, TapeError
from preservation.tape.label import Label
from preservation.units import KIB, counted, format_number, format_size

SIGNATURE = b"STRONGROOM DRIVE TEST\n".ljust(80)  # tape file 1, after the label
_FIRST_FILE = 2
_SIZES = (80, 513, 4 * KIB, 64 * KIB - 1)
_RECORDS = 3  # of each size
_SHIFTS = 65_521  # a prime, so that records near each other never have the same bytes


class StepFailed(TapeError):
    """A step's result was wrong, although the drive reported no error."""


@dataclass
class _File:
    number: int
    size: int  # of each record
    records: int = 0


class TapeSteps:
    """Runs the steps, in the order written. Each returns what it saw, or raises TapeError."""

    def __init__(self, drive: TapeDrive, label: Label, advance: Callable[[int], None]) -> None:
        self.speeds: dict[str, int] = {}  # bytes a second
        self._drive = drive
        self._label = label
        self._advance = advance
        self._files: list[_File] = []
        # Random bytes, so that the drive's compression cannot raise the measured speed.
        self._noise = random.Random().randbytes(max(label.block_size, *_SIZES) + _SHIFTS)

    def write(self) -> str:
        self._drive.erase()
        appender = Appender(self._drive, KnownEnd(self._label))
        appender.write_record(SIGNATURE)
        sizes = sorted({*_SIZES, self._label.block_size})
        for size in sizes:
            self._write_file(size, _RECORDS)
        return f"records of {sizes[0]} B to {format_size(sizes[-1])}, in {len(sizes)} tape files"

    def sync(self) -> str:
        began = time.monotonic()
        self._drive.sync()
        return f"{format_number(time.monotonic() - began)} s"

    def read_back(self) -> str:
        if read_file(self._drive, 0) != self._label.encode():
            raise StepFailed("The label did not come back as it was written.")
        for file in self._files:
            self._read_file(file)
        return "every record and filemark matched"

    def seek(self) -> str:
        spots = [(file, record) for file in self._files for record in range(file.records)]
        route = [*spots[::4], *spots[::-4], spots[1], spots[1]]
        for file, record in route:
            self._drive.seek(file.number, record, file.size)
            self._expect(file, record)
        return f"{counted(len(route), 'seek')}, forwards and backwards"

    def find_end(self) -> str:
        end = _FIRST_FILE + len(self._files)
        self._drive.seek(end)
        for beyond in (self._drive.read, lambda: self._drive.seek(end + 1)):
            try:
                beyond()
            except EndOfData:
                continue
            raise StepFailed("The drive went past the end of data without saying so.")
        return f"after tape file {end - 1}"

    def append(self) -> str:
        last = self._files[-1]
        self._drive.seek(last.number + 1)
        added = self._write_file(self._label.block_size, _RECORDS)
        self._drive.sync()
        self._read_file(last)
        self._read_file(added)
        return "the old and the new tape file matched"

    def stream(self, size: int) -> str:
        block = self._label.block_size
        self._drive.seek(self._files[-1].number + 1)
        began = time.perf_counter()
        file = self._write_file(block, max(1, size // block))
        self._drive.sync()
        writing = time.perf_counter() - began
        self._drive.seek(file.number)
        began = time.perf_counter()
        self._read_file(file)
        total = file.records * block
        self.speeds["write"] = round(total / writing)
        self.speeds["read"] = round(total / (time.perf_counter() - began))
        written, read = (f"{format_number(speed / 1e6, 0)} MB/s" for speed in self.speeds.values())
        return f"{format_size(total)} written at {written} and read at {read}"

    def _write_file(self, size: int, records: int) -> _File:
        """Write a tape file of `records` records, or fewer if the early warning comes first."""
        file, near_end = _File(_FIRST_FILE + len(self._files), size), False
        while file.records < records and not near_end:
            near_end = self._drive.write(self._record(file, file.records))
            file.records += 1
            self._advance(size)
        self._drive.write_filemark()
        self._files.append(file)
        return file

    def _read_file(self, file: _File) -> None:
        self._drive.seek(file.number)
        for record in range(file.records):
            self._expect(file, record)
        if self._drive.read() is not None:
            raise StepFailed(
                f"Tape file {file.number} does not end where its filemark was written."
            )

    def _expect(self, file: _File, record: int) -> None:
        if self._drive.read(file.size) != self._record(file, record):
            raise StepFailed(f"Record {record} of tape file {file.number} is not what was written.")
        self._advance(file.size)

    def _record(self, file: _File, record: int) -> bytes:
        start = (file.number * 1009 + record) % _SHIFTS
        return self._noise[start : start + file.size]
