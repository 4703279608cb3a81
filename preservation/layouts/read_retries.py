"""Tries a failed read again, and once for each cartridge in another drive."""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from preservation.tape import errors
from preservation.tape.devices import TapeDrive
from preservation.tape.held_drives import HeldDrives

Result = TypeVar("Result")

READ_ATTEMPTS = 2  # in one drive; hard errors are often transient
MOST_DRIVE_FAULTS = 3  # at one place in one drive; a reset passes, but a broken drive does not


class ReadRetries:
    """Retries one pass's reads, and blames a drive that fails where another succeeds."""

    def __init__(self, deck: HeldDrives, free_a_drive: Callable[[str], None]) -> None:
        """`free_a_drive` unloads some cartridge other than the one that it is given."""
        self.met_end = False  # whether the latest failed read met the end of data
        self._deck = deck
        self._free_a_drive = free_a_drive
        self._tried_elsewhere: set[str] = set()
        self._doubted: set[str] = set()  # cartridges whose label was read again after a failure
        self._moving = False

    def read(self, barcode: str, read: Callable[[TapeDrive], Result]) -> Result | None:
        """Return what `read` gives, or None. Raises DriveFault if no other drive helps."""
        try:
            result = self._attempt(barcode, read)
            if result is None and barcode in self._deck.mounted and barcode not in self._doubted:
                # The drive may have stopped reading since the mount. The label check finds out.
                self._doubted.add(barcode)
                self._deck.checked.discard(barcode)
                doubted = self._deck.mounted[barcode]
                with suppress(errors.CartridgeMissing):
                    if self._deck.mount(barcode) is not doubted:
                        result = self._attempt(barcode, read)
        except errors.DriveFault:
            if (result := self._try_elsewhere(barcode, read)) is None:
                raise
        return self._try_elsewhere(barcode, read) if result is None else result

    def _try_elsewhere(self, barcode: str, read: Callable[[TapeDrive], Result]) -> Result | None:
        first = self._deck.mounted.get(barcode)
        if first is None or self._moving or barcode in (*self._tried_elsewhere, *self._deck.stuck):
            return None
        self._tried_elsewhere.add(barcode)
        if (second := self._another_drive(barcode)) is None:
            return None
        self._deck.unmount(barcode)
        try:
            result = self._attempt(barcode, read, second)
        except errors.DriveFault:  # the second drive is faulty, so the rest is read in the first
            self._deck.unmount(barcode)
            with suppress(errors.MediumError):
                self._deck.mount(barcode, first)
            return None
        if result is not None and first in self._deck.empty_drives():
            self._deck.blame(first, barcode)
        return result

    def _attempt(
        self, barcode: str, read: Callable[[TapeDrive], Result], drive: TapeDrive | None = None
    ) -> Result | None:
        failures = faults = 0
        while failures < READ_ATTEMPTS:
            try:
                return read(self._deck.mount(barcode, drive))
            except errors.Unloadable:  # it has been tried in other drives already
                raise
            except (errors.MediumError, errors.EndOfData, errors.CartridgeMissing) as failure:
                failures += 1
                self.met_end = isinstance(failure, errors.EndOfData)
            except errors.DriveFault:
                faults += 1
                if faults == MOST_DRIVE_FAULTS:
                    raise
        return None

    def _another_drive(self, barcode: str) -> TapeDrive | None:
        if not self._deck.empty_drives() and not self._deck.grow():
            if len(self._deck.drives) <= 1:
                return None
            self._moving = True  # the cartridge being unloaded must not try another drive too
            self._free_a_drive(barcode)
            self._moving = False
        return next(iter(self._deck.empty_drives()), None)
