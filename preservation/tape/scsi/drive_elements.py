"""Matches each of a changer's drive elements to the drive that is in it."""

import logging
import time
from collections.abc import Mapping, Sequence

from preservation.tape.errors import LibraryOffline
from preservation.tape.scsi.drive import ScsiDrive, open_drive
from preservation.tape.scsi.robot import Robot

log = logging.getLogger("preservation.tape.scsi.bays")

LOOK_AGAIN = 60  # seconds before a drive that was left out is tried again

_VENDOR_AND_PRODUCT = 24  # characters before the serial, in the usual form of identifier


class DriveElements:
    def __init__(self, robot: Robot, addresses: Sequence[str], given: Mapping[str, int]) -> None:
        self.left_out: dict[str, str] = {}  # why, by address
        self.placed: dict[int, ScsiDrive] = {}  # by element address
        self._robot = robot
        self._addresses = list(addresses)
        self._given = dict(given)
        self._identifiers: dict[int, str] = {}
        self._looked: float | None = None

    def drives(self) -> dict[int, ScsiDrive]:
        """Return the drives that answer, by element address. Each is always the same object."""
        if self._looked is None or (self.left_out and time.monotonic() > self._looked + LOOK_AGAIN):
            self._look()
            self._looked = time.monotonic()
        return self.placed

    def serial_at(self, element: int) -> str:
        """Return the serial of the drive at an element, or the best name for an unusable one."""
        if drive := self.drives().get(element):
            return drive.serial
        given = (serial for serial, address in self._given.items() if address == element)
        told = self._identifiers.get(element, "")[_VENDOR_AND_PRODUCT:].strip()
        return next(given, told or f"at element {element}")

    def _look(self) -> None:
        self._identifiers = self._robot.drive_identifiers()
        self.left_out = {}
        unmatched = [drive for drive in self._open_the_rest() if not self._place(drive)]
        unnamed = [
            element
            for element, identifier in self._identifiers.items()
            if not identifier and element not in (*self.placed, *self._given.values())
        ]
        if len(unmatched) == len(unnamed) == 1 and unmatched[0].serial not in self._given:
            self.placed[unnamed[0]] = unmatched.pop()
        for drive in unmatched:
            self.left_out[drive.address] = (
                f"the changer has no element known to be drive {drive.serial}; "
                f"give it one of {', '.join(map(str, self._identifiers))}"
            )
        self.placed = dict(sorted(self.placed.items()))
        for address, reason in self.left_out.items():
            log.warning("The drive at %s is left out: %s.", address, reason)

    def _open_the_rest(self) -> list[ScsiDrive]:
        known = {drive.address: drive.serial for drive in self.placed.values()}
        opened = {}
        for address in self._addresses:
            try:
                if address not in known:
                    drive = open_drive(address)
                    opened[drive.serial] = drive  # once, even if there are two paths to it
            except LibraryOffline as error:
                self.left_out[address] = str(error)
        return [drive for serial, drive in opened.items() if serial not in known.values()]

    def _place(self, drive: ScsiDrive) -> bool:
        if drive.serial in self._given:
            found = [self._given[drive.serial]]
        else:
            found = [at for at, name in self._identifiers.items() if _names(name, drive.serial)]
        if fits := len(found) == 1 and found[0] in self._identifiers.keys() - self.placed.keys():
            self.placed[found[0]] = drive
        return fits


def _names(identifier: str, serial: str) -> bool:
    """Return whether an identifier names this serial. Changers differ in prefixes and padding."""
    candidates = [*identifier.split()[-1:], identifier[_VENDOR_AND_PRODUCT:].strip()]
    return serial.lstrip("0") in (name.lstrip("0") for name in candidates if name)
