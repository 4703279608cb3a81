"""Reads the next rows of a group, or the next records, from all its drives at once."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from preservation.layouts.maps import StripMap
from preservation.tape.appending import RecordMap
from preservation.tape.devices import TapeDrive, read_file
from preservation.tape.errors import TapeError
from preservation.tape.held_drives import HeldDrives


class StripRows(NamedTuple):
    drive: TapeDrive
    strip: StripMap
    rows: range


class ReadAhead:
    """Holds blocks and records that were read early. An error met then counts as the first try."""

    def __init__(self, deck: HeldDrives) -> None:
        self._deck = deck
        self._answers: dict[tuple[str, int, int], bytes | TapeError | None] = {}
        self._records: dict[tuple[str, int], bytes | TapeError] = {}

    def fill(self, stretches: Sequence[StripRows], block_size: int) -> None:
        self._answers.clear()
        self._deck.at_once([partial(self._run_through, each, block_size) for each in stretches])

    def fetch_records(self, records: Sequence[RecordMap]) -> None:
        """Read one record from each of several mounted cartridges."""
        self._records.clear()
        mounted = self._deck.mounted
        self._deck.at_once([partial(self._fetch, mounted[each.barcode], each) for each in records])

    def take_whole(self, strip: StripMap, row: int, size: int) -> bytes | None:
        """Return the block if it has been read early, without error and at its full size."""
        answer = self._answers.get(place := (strip.barcode, strip.file, row))
        if not isinstance(answer, bytes) or len(answer) != size:
            return None
        del self._answers[place]
        return answer

    def read(self, drive: TapeDrive, strip: StripMap, row: int, block_size: int) -> bytes | None:
        if (place := (strip.barcode, strip.file, row)) not in self._answers:
            return _read(drive, strip, row, block_size)
        if isinstance(answer := self._answers.pop(place), TapeError):
            raise answer
        return answer

    def read_record(self, drive: TapeDrive, barcode: str, file: int) -> bytes:
        if (barcode, file) not in self._records:
            return read_file(drive, file)
        if isinstance(answer := self._records.pop((barcode, file)), TapeError):
            raise answer
        return answer

    def _run_through(self, stretch: StripRows, block_size: int) -> None:
        drive, strip, rows = stretch
        for row in rows:
            place = strip.barcode, strip.file, row
            try:
                self._answers[place] = _read(drive, strip, row, block_size)
            except TapeError as error:
                self._answers[place] = error
                return

    def _fetch(self, drive: TapeDrive, record: RecordMap) -> None:
        place = record.barcode, record.file
        try:
            self._records[place] = read_file(drive, record.file)
        except TapeError as error:
            self._records[place] = error


def _read(drive: TapeDrive, strip: StripMap, row: int, block_size: int) -> bytes | None:
    drive.seek(strip.file, row - strip.first_row, block_size)
    return drive.read(strip.length_at(row, block_size))
