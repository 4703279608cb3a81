"""The errors of libraries, drives and cartridges."""

from typing import Literal

from preservation.errors import Unfinished
from preservation.tape.generations import Generation, takes

Culprit = Literal["drive", "cartridge", "robot"]


class TapeError(Unfinished):
    """A library, a drive or a cartridge did not do as asked."""


class LibraryOffline(TapeError):
    """The library cannot be reached. This says nothing about its cartridges."""


class LibraryReadOnly(TapeError):
    """A virtual library's folder cannot be written. This says nothing about its cartridges."""

    def __init__(self, folder: object, why: object) -> None:
        super().__init__(
            f"The library at {folder} is read-only: {why}. It can still be read, and nothing is "
            "written off. Make it writable, and try again."
        )


class NoFreeSlot(TapeError):
    def __init__(self, kind: str) -> None:
        super().__init__(f"The library has no free {kind}.")


class DriveFault(TapeError):
    """The drive failed, or was reset and may have lost its buffer. The cartridge is not blamed."""

    def __init__(self, serial: str, problem: str) -> None:
        super().__init__(f"Drive {serial} {problem}.")
        self.serial = serial
        self.problem = problem


class Encrypted(DriveFault):
    """A drive encrypted the record, and this one lacks the key. The data may well be sound.

    On a cartridge that should be blank, the record is someone else's.
    """

    def __init__(self, serial: str, cartridge: str, sense: object) -> None:
        super().__init__(serial, f"has no key for the encrypted cartridge {cartridge} ({sense})")
        self.barcode = cartridge


class LoadFailed(DriveFault):
    """The cartridge did not go in. Only other loads can tell which part is at fault."""

    def __init__(
        self,
        serial: str,
        barcode: str,
        why: object,
        *,
        by_robot: bool = False,
        incompatible: bool = False,
    ) -> None:
        """`by_robot` means that the answer does not point to the cartridge, as for a jammed slot.

        `incompatible` means that the cartridge was refused as of a kind that the drive cannot use.
        """
        super().__init__(serial, f"was not loaded with {barcode} ({why})")
        self.why = str(why)
        self.by_robot = by_robot
        self.incompatible = incompatible


class UnloadFailed(DriveFault):
    """The cartridge is still in the drive, where it may yet be read and written."""

    def __init__(self, serial: str, barcode: str, why: object, culprit: Culprit) -> None:
        super().__init__(serial, f"did not give up {barcode or 'its cartridge'} ({why})")
        self.barcode = barcode
        self.culprit = culprit


class EndOfData(TapeError):
    """Nothing was ever written past here. The drive is left at the end of data."""

    def __init__(self) -> None:
        super().__init__("The end of recorded data was reached.")


class CartridgeError(TapeError):
    """An error that concerns one cartridge."""

    def __init__(self, barcode: str, problem: str) -> None:
        super().__init__(f"Cartridge {barcode} {problem}.")
        self.barcode = barcode


class CartridgeMissing(CartridgeError):
    def __init__(self, barcode: str) -> None:
        super().__init__(barcode, "is not in the library")


class MediumError(CartridgeError):
    """The drive could not read or write here."""

    def __init__(self, barcode: str, problem: str, serial: str = "") -> None:
        """`serial` is the drive that said so, where its own head may be the cause."""
        super().__init__(barcode, problem)
        self.serial = serial


class NotAsWritten(MediumError):
    """The drive reported no error, but gave back other bytes than were written."""


class Unloadable(MediumError):
    def __init__(self, barcode: str, why: str) -> None:
        super().__init__(barcode, f"does not load ({why}), though other cartridges do")
        self.why = why


class Incompatible(MediumError):
    """The drive cannot use this kind of cartridge. That is damage only if it should be able to."""

    def __init__(self, barcode: str, serial: str, why: object, *, writing: bool = False) -> None:
        problem = f"is of a kind that cannot be {'written' if writing else 'read'}"
        refusal = f"the drive {serial} refuses it as incompatible ({why})"
        super().__init__(barcode, f"{problem}: {refusal}", serial)
        self.why = str(why)


class EndOfMedium(CartridgeError):
    def __init__(self, barcode: str) -> None:
        super().__init__(barcode, "ran out before the write was complete")


class WriteProtected(CartridgeError):
    def __init__(self, barcode: str) -> None:
        super().__init__(barcode, "is write-protected")


class WriteOnce(WriteProtected):
    def __init__(self, barcode: str) -> None:
        CartridgeError.__init__(self, barcode, "is write-once (WORM), and cannot be erased")


class CleanerSpent(CartridgeError):
    def __init__(self, barcode: str) -> None:
        super().__init__(barcode, "is used up, and did not clean the drive")


class ForeignData(CartridgeError):
    def __init__(self, barcode: str) -> None:
        super().__init__(barcode, "holds data that this archive did not write")


class ForeignEncryptedData(ForeignData):
    def __init__(self, barcode: str) -> None:
        CartridgeError.__init__(self, barcode, "is no blank: it holds data that a drive encrypted")


class UnknownData(CartridgeError):
    def __init__(self, barcode: str) -> None:
        super().__init__(barcode, "holds data that the catalogue does not know")


class OlderFormat(CartridgeError):
    """A blank proved to have a label from an earlier release. Nothing was written to it."""

    def __init__(self, barcode: str, format: int) -> None:
        super().__init__(barcode, f"has a label of format {format}")
        self.format = format


class RecordMismatch(CartridgeError):
    def __init__(self, barcode: str, file: int, found: bytes = b"") -> None:
        super().__init__(barcode, f"does not have what the catalogue expects in tape file {file}")
        self.file = file
        self.found = found


class CartridgeUnreachable(TapeError):
    """The cartridge cannot be mounted now, for a reason that says nothing of its condition."""

    def __init__(self, barcode: str, problem: str) -> None:
        super().__init__(f"Cartridge {barcode} {problem}. Nothing is written off.")


class Inaccessible(CartridgeUnreachable):
    """The cartridge is in the library, but the robot or the drives cannot use it for this job."""

    def __init__(self, barcode: str, problem: str) -> None:
        super().__init__(barcode, problem)
        self.barcode = barcode
        self.problem = problem


class BarcodeOfOtherGeneration(CartridgeUnreachable):
    def __init__(self, label: str, barcode: str) -> None:
        problem = f"has the barcode {barcode}, of another generation, and must have its own again"
        super().__init__(label, problem)


class WrongDrive(TapeError):
    """The drive's generation cannot take the cartridge. Neither of them is faulty."""

    def __init__(self, barcode: str, serial: str, generation: str) -> None:
        super().__init__(f"The {generation} drive {serial} does not take the cartridge {barcode}.")


def require_taken(barcode: str, serial: str, drive: Generation | None) -> None:
    if drive and not takes(drive, barcode):
        raise WrongDrive(barcode, serial, drive.name)
