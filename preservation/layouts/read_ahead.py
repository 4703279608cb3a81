"""Reads the next rows of a group from all its drives at once."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from preservation.layouts.maps import StripMap
from preservation.tape.devices import TapeDrive
from preservation.tape.errors import TapeError
from preservation.tape.held_drives import HeldDrives


class StripRows(NamedTuple):
    drive: TapeDrive
    strip: StripMap
    rows: range


class ReadAhead:
    """Holds blocks that were read early. An error met then counts as that block's first try."""

    def __init__(self, deck: HeldDrives) -> None:
        self._deck = deck
        self._answers: dict[tuple[str, int, int], bytes | TapeError | None] = {}

    def fill(self, stretches: Sequence[StripRows], block_size: int) -> None:
        self._answers.clear()
        self._deck.at_once([partial(self._run_through, each, block_size) for each in stretches])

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

    def _run_through(self, stretch: StripRows, block_size: int) -> None:
        drive, strip, rows = stretch
        for row in rows:
            place = strip.barcode, strip.file, row
            try:
                self._answers[place] = _read(drive, strip, row, block_size)
            except TapeError as error:
                self._answers[place] = error
                return


def _read(drive: TapeDrive, strip: StripMap, row: int, block_size: int) -> bytes | None:
    drive.seek(strip.file, row - strip.first_row, block_size)
    return drive.read(strip.length_at(row, block_size))
