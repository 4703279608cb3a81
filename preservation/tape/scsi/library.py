"""A real library: a changer and its drives."""

import logging
import threading
from collections.abc import Callable, Mapping, Sequence
from functools import partial, wraps
from typing import Any, TypeVar, cast

from preservation.tape import errors
from preservation.tape.devices import SlotCounts, TapeDrive
from preservation.tape.generations import generation_of, generations
from preservation.tape.scsi.drive import ScsiDrive
from preservation.tape.scsi.drive_elements import DriveElements
from preservation.tape.scsi.elements import Element, ElementType
from preservation.tape.scsi.robot import MoveRefused, Robot

log = logging.getLogger(__name__)


Method = TypeVar("Method", bound=Callable[..., Any])


def _in_turn(method: Method) -> Method:
    @wraps(method)
    def when_free(library: "ScsiLibrary", *given: Any, **named: Any) -> Any:
        with library._turn:
            return method(library, *given, **named)

    return cast(Method, when_free)


def _out_of_reach(barcode: str, detail: object) -> errors.Inaccessible:
    return errors.Inaccessible(
        barcode, f"is in a magazine or mail slot that is open or removed ({detail})"
    )


def _culprit(refusal: MoveRefused, at_eject: errors.TapeError | None) -> errors.Culprit:
    """Return the part that kept a cartridge in its drive. The drive knows more than the changer."""
    if not refusal.in_drive:
        return "robot"
    return "cartridge" if isinstance(at_eject, errors.MediumError) else "drive"


class ScsiLibrary:
    """A real library. Threads take turns at the changer, and each drive serves one at a time."""

    def __init__(
        self, changer: str, drives: Sequence[str], elements: Mapping[str, int] | None = None
    ) -> None:
        """An address is a device's path, or iscsi://HOST:PORT/TARGET/LUN.

        `elements` gives element addresses by serial, for drives that the changer does not name.
        """
        self._turn = threading.RLock()
        self._robot = Robot(changer)
        self._bays = DriveElements(self._robot, drives, elements or {})

    @_in_turn
    def drives(self) -> list[TapeDrive]:
        """Return the drives that answer and whose elements are known."""
        drives = self._bays.drives()
        if not drives and self._bays.left_out:
            raise errors.LibraryOffline(
                f"no drive can be used: {'; '.join(self.left_out().values())}"
            )
        return list(drives.values())

    @_in_turn
    def left_out(self) -> dict[str, str]:
        """Return why each of the other drives cannot be used, by its address."""
        self._bays.drives()
        return dict(self._bays.left_out)

    @_in_turn
    def inventory(self) -> dict[str, str | None]:
        # Slots and drives are listed apart, and another process may move a cartridge in between.
        # Listing until the drives have stood still keeps it from seeming to be missing.
        loaded, before = self._loaded(), None
        while loaded != before:
            shelved = self._barcodes(ElementType.SLOT) + self._barcodes(ElementType.ARM)
            before, loaded = loaded, self._loaded()
        return dict(sorted({**dict.fromkeys(shelved), **loaded}.items()))

    @_in_turn
    def slots(self) -> SlotCounts:
        """Count the slots. A cartridge in a drive keeps one, since it needs one to go back to."""
        slots = [slot for slot in self._robot.elements(ElementType.SLOT) if slot.full or slot.free]
        loaded = sum(bay.full for bay in self._robot.elements(ElementType.DRIVE))
        away = frozenset(slot.barcode for slot in slots if slot.barcode and not slot.accessible)
        return SlotCounts(len(slots), max(0, sum(slot.free for slot in slots) - loaded), away)

    @_in_turn
    def in_mail_slots(self) -> list[str]:
        return sorted(self._barcodes(ElementType.MAIL_SLOT))

    @_in_turn
    def take_in(self, barcode: str) -> None:
        source = self._find(barcode, ElementType.MAIL_SLOT)
        if not self.slots().free:
            raise errors.NoFreeSlot("slot")
        self._shelve(source, ElementType.SLOT)

    @_in_turn
    def put_out(self, barcode: str) -> None:
        self._shelve(self._find(barcode, ElementType.SLOT, ElementType.ARM), ElementType.MAIL_SLOT)

    def nominal_capacity(self, barcode: str) -> int:
        """Return the capacity of the barcode's generation, or the smallest if it names none."""
        if generation := generation_of(barcode):
            return generation.capacity
        return min(generation.capacity for generation in generations().values())

    def load(self, barcode: str, drive: TapeDrive) -> None:
        self.begin_load(barcode, drive)()

    def begin_load(self, barcode: str, drive: TapeDrive) -> Callable[[], None]:
        errors.require_taken(barcode, drive.serial, drive.generation)
        return partial(self._await_load, self._put_in(barcode, drive))

    def _await_load(self, drive: ScsiDrive) -> None:
        try:
            drive.await_load()  # which can take hours, so the robot is free meanwhile
        except errors.LoadFailed:
            self.unload(drive)
            raise

    @_in_turn
    def _put_in(self, barcode: str, drive: TapeDrive) -> ScsiDrive:
        bay, ours = self._bay(drive)
        source = self._find(barcode, ElementType.SLOT, ElementType.DRIVE, ElementType.ARM)
        # From a drive that does not answer, the changer may yet be able to take it.
        if bay.full or source.address in self._bays.drives():
            raise errors.TapeError(
                f"{barcode} cannot go into {drive.serial}: one of them is in use."
            )
        try:
            self._robot.move(source, bay.address)
        except MoveRefused as refusal:
            if refusal.for_magazine:
                raise _out_of_reach(barcode, refusal.sense) from refusal
            holder = self._robot.find(barcode, ElementType.DRIVE)
            if holder and holder.address != bay.address:
                serial = self._bays.serial_at(holder.address)
                problem = f"is stuck in the drive {serial}, which cannot be used ({refusal.sense})"
                raise errors.Inaccessible(barcode, problem) from refusal
            self.unload(drive)  # a load that failed may have left it in the drive
            raise errors.LoadFailed(
                drive.serial,
                barcode,
                refusal.sense,
                by_robot=not refusal.in_drive,
                incompatible=refusal.sense.incompatible,
            ) from refusal
        ours.expect(barcode)
        return ours

    def unload(self, drive: TapeDrive) -> None:
        bay, ours = self._bay(drive)
        if not bay.full:
            return
        failure = None
        try:
            ours.eject()  # some changers cannot make a drive let go
        except errors.TapeError as error:
            log.warning("The changer must unload drive %s by itself: %s", drive.serial, error)
            failure = error
        self._put_back(bay, ours, failure)

    @_in_turn
    def _put_back(self, bay: Element, drive: ScsiDrive, at_eject: errors.TapeError | None) -> None:
        try:
            self._robot.shelve(bay, ElementType.SLOT)
        except MoveRefused as refusal:
            if self._bay(drive)[0].full:
                culprit = _culprit(refusal, at_eject)
                raise errors.UnloadFailed(
                    drive.serial, bay.barcode, refusal.sense, culprit
                ) from refusal
        except errors.NoFreeSlot as lack:
            why = "the robot can reach no free slot"
            raise errors.UnloadFailed(drive.serial, bay.barcode, why, "robot") from lack
        drive.barcode = ""

    def clean(self, barcode: str, drive: TapeDrive) -> None:
        self._put_in(barcode, drive)  # a cleaning cartridge suits every generation
        try:
            cleaned = self._bay(drive)[1].await_cleaning()
        finally:
            self.unload(drive)
        if not cleaned:
            raise errors.CleanerSpent(barcode)

    @_in_turn
    def close(self) -> None:
        for drive in self._bays.placed.values():
            drive.close()
        self._robot.close()

    def _loaded(self) -> dict[str, str]:
        """Return drives' serials by barcode, and tell each drive its barcode for error messages."""
        bays, drives = self._robot.elements(ElementType.DRIVE), self._bays.drives()
        for bay in bays:
            if bay.address in drives:
                drives[bay.address].barcode = bay.barcode
        return {bay.barcode: self._bays.serial_at(bay.address) for bay in bays if bay.barcode}

    def _barcodes(self, kind: ElementType) -> list[str]:
        return [element.barcode for element in self._robot.elements(kind) if element.barcode]

    def _find(self, barcode: str, *kinds: ElementType) -> Element:
        if not (element := self._robot.find(barcode, *kinds)):
            raise errors.CartridgeMissing(barcode)
        if not element.accessible:
            raise _out_of_reach(barcode, f"element {element.address}")
        return element

    def _shelve(self, source: Element, kind: ElementType) -> None:
        try:
            self._robot.shelve(source, kind)
        except MoveRefused as refusal:
            problem = f"could not be moved by the robot ({refusal.sense})"
            raise errors.Inaccessible(source.barcode, problem) from refusal

    @_in_turn
    def _bay(self, drive: TapeDrive) -> tuple[Element, ScsiDrive]:
        drives = self._bays.drives()
        for bay in self._robot.elements(ElementType.DRIVE):
            if (ours := drives.get(bay.address)) and ours.serial == drive.serial:
                return bay, ours
        raise errors.DriveFault(drive.serial, "is not in this library")
