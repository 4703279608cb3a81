"""Reading the next rows of a group from all its drives at once."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from preservation.layouts.maps import StripMap
from preservation.tape.abreast import Abreast
from preservation.tape.devices import Drive
from preservation.tape.errors import TapeError


class Stretch(NamedTuple):
    drive: Drive
    strip: StripMap
    rows: range


class ReadAhead:
    """What a drive answered beforehand, be it an error, stands as the first try at that block."""

    def __init__(self) -> None:
        self._at_once = Abreast().do
        self._answers: dict[tuple[str, int, int], bytes | TapeError | None] = {}

    def fill(self, stretches: Sequence[Stretch], block_size: int) -> None:
        self._answers.clear()
        if len(stretches) > 1:
            self._at_once([partial(self._run_through, each, block_size) for each in stretches])

    def read(self, drive: Drive, strip: StripMap, row: int, block_size: int) -> bytes | None:
        if (place := (strip.barcode, strip.file, row)) not in self._answers:
            return _read(drive, strip, row, block_size)
        if isinstance(answer := self._answers.pop(place), TapeError):
            raise answer
        return answer

    def _run_through(self, stretch: Stretch, block_size: int) -> None:
        drive, strip, rows = stretch
        for row in rows:
            place = strip.barcode, strip.file, row
            try:
                self._answers[place] = _read(drive, strip, row, block_size)
            except TapeError as error:
                self._answers[place] = error
                return


def _read(drive: Drive, strip: StripMap, row: int, block_size: int) -> bytes | None:
    drive.seek(strip.file, row - strip.first_row, block_size)
    return drive.read(strip.length_at(row, block_size))
