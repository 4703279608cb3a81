"""Reading the next rows of a group from all its drives at once."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from preservation.layouts.maps import StripMap
from preservation.tape.deck import Deck
from preservation.tape.devices import Drive
from preservation.tape.errors import TapeError


class Stretch(NamedTuple):
    drive: Drive
    strip: StripMap
    rows: range


class ReadAhead:
    """What a drive answered beforehand, be it an error, stands as the first try at that block."""

    def __init__(self, deck: Deck) -> None:
        self._deck = deck
        self._answers: dict[tuple[str, int, int], bytes | TapeError | None] = {}

    def fill(self, stretches: Sequence[Stretch], block_size: int) -> None:
        self._answers.clear()
        self._deck.at_once([partial(self._run_through, each, block_size) for each in stretches])

    def take_whole(self, strip: StripMap, row: int, size: int) -> bytes | None:
        """The block, if it has been read and nothing was amiss."""
        answer = self._answers.get(place := (strip.barcode, strip.file, row))
        if not isinstance(answer, bytes) or len(answer) != size:
            return None
        del self._answers[place]
        return answer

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
