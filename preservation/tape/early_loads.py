"""Loads several cartridges at once: the robot moves the next while the drives thread the others."""

from collections.abc import Callable, Mapping

from preservation.tape.devices import Changer, OverlappingChanger, TapeDrive
from preservation.tape.errors import TapeError, UnloadFailed


def begin_load(changer: Changer, barcode: str, drive: TapeDrive) -> Callable[[], None]:
    """Start a load with any changer, and return a function that waits for its end."""
    if isinstance(changer, OverlappingChanger):
        return changer.begin_load(barcode, drive)
    changer.load(barcode, drive)
    return lambda: None


class EarlyLoads:
    """Keeps the outcomes of loads made together. Each counts as that cartridge's next try.

    So failures are still handled one at a time, and never while another load is under way.
    """

    def __init__(self, changer: Changer) -> None:
        self._changer = changer
        self._outcomes: dict[str, tuple[TapeDrive, TapeError | None]] = {}

    def make(self, drives: Mapping[str, TapeDrive]) -> list[str]:
        """Load each cartridge into its drive. Return those that are now in it, stuck ones last."""
        waits, failures = {}, {}
        for barcode, drive in drives.items():
            try:
                waits[barcode] = begin_load(self._changer, barcode, drive)
            except TapeError as failure:  # the robot may be at fault, so it moves no more
                failures[barcode] = failure
                break
        for barcode, wait in waits.items():
            try:
                wait()
            except TapeError as failure:
                failures[barcode] = failure
        self._outcomes |= {code: (drives[code], failures.get(code)) for code in waits | failures}
        stuck = [code for code, failure in failures.items() if isinstance(failure, UnloadFailed)]
        return [barcode for barcode in waits if barcode not in failures] + stuck

    def drive_tried(self, barcode: str) -> TapeDrive | None:
        """Return the drive of a load whose outcome nobody has taken yet."""
        return self._outcomes[barcode][0] if barcode in self._outcomes else None

    def load(self, barcode: str, drive: TapeDrive) -> None:
        """Load a cartridge, or give the outcome of its early load into that drive."""
        tried, failure = self._outcomes.pop(barcode, (None, None))
        if tried is not drive:
            self._changer.load(barcode, drive)
        elif failure:
            raise failure
