"""The protocols of a drive and of a changer, real or virtual.

A tape is a sequence of files, each a sequence of records and a filemark. Files count from 0.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields
from enum import StrEnum, auto
from typing import Protocol, runtime_checkable

from preservation.tape.errors import EndOfData
from preservation.tape.generations import Generation


@dataclass(frozen=True)
class Medium:
    """What a drive reports about the cartridge in it."""

    write_protected: bool = False
    worm: bool = False


@dataclass(frozen=True)
class MediumKind:
    """A loaded cartridge's generation and capacity. Each is None if the drive omits it."""

    generation: Generation | None = None
    capacity: int | None = None


class Encryption(StrEnum):
    OFF = auto()
    ON = auto()  # with a key that another program gave it, or one of unknown origin
    LIBRARY = auto()  # with a key from the library or its key manager


@dataclass(frozen=True)
class DriveModes:
    """Whether a drive compresses and encrypts. A field is None if the drive does not report it."""

    compresses: bool | None = None
    encryption: Encryption | None = None
    holds_encrypted: bool = False  # its cartridge has encrypted records


class Erasure(StrEnum):
    LONG = auto()  # the whole tape was overwritten
    SHORT = auto()  # only an end of data was written at the start
    VIRTUAL = auto()  # a virtual cartridge's files were deleted


@dataclass(frozen=True)
class DriveReport:
    """A drive's counters for one mount. They are all zero for a drive that keeps no log."""

    soft_errors: int = 0  # corrected in passing
    retries: int = 0
    hard_errors: int = 0
    alerts: frozenset[int] = frozenset()  # TapeAlert flags, by number
    bytes_read: int = 0
    bytes_written: int = 0
    passes: float = 0.0  # lengths of the tape that went by the head
    motion_seconds: float = 0.0
    underruns: int = 0  # times that the tape had to stop and wait for the host

    def __add__(self, later: "DriveReport") -> "DriveReport":
        counts = (each.name for each in fields(self) if each.name != "alerts")
        sums = {name: getattr(self, name) + getattr(later, name) for name in counts}
        return DriveReport(alerts=self.alerts | later.alerts, **sums)


@dataclass(frozen=True)
class SlotCounts:
    """The number of storage slots in a library, without its mail slots."""

    total: int
    free: int
    out_of_reach: frozenset[str] = frozenset()  # the barcodes in removed or locked magazines


class TapeDrive(Protocol):
    """A tape drive. Any method may raise DriveFault, after which unsynced data may be lost."""

    serial: str
    generation: Generation | None  # if it is known
    makes_wait: bool  # whether a command waits on a device, while other drives could be working

    @property
    def seeks_directly(self) -> bool:
        """Whether it can go straight to any record, so that reading out of order can be faster."""

    def medium(self) -> Medium | None:
        """Describe the loaded cartridge, or return None if the drive is empty."""

    def report(self) -> DriveReport:
        """Return the counters since the load or the last report. Call this before unloading."""

    def eject(self) -> None:
        """Rewind and push the cartridge out, for a robot or a person to take."""

    def seek(self, file: int, record: int = 0, record_size: int = 0) -> None:
        """Go to just before a record; free if already there. Raises EndOfData or MediumError.

        `record_size` is that of the records passed, for a medium that has lost track of them.
        """

    def read(self, size: int | None = None) -> bytes | None:
        """Return the next record, or None on passing a filemark. Give its `size` if that is known.

        Raises EndOfData or MediumError. After a MediumError, seek before reading on.
        """

    def write(self, record: bytes | memoryview) -> bool:
        """Append a record at the end of data. It is not safe until `sync`.

        True is the early warning: the write succeeded, and the cartridge will soon end.
        Raises EndOfMedium, MediumError or WriteProtected.
        """

    def write_filemark(self) -> bool:
        """End the tape file without waiting for the medium. It returns and raises like `write`."""

    def sync(self) -> None:
        """Return when everything written is on the medium. This costs a real drive seconds."""

    def erase(self) -> None:
        """Make the whole cartridge blank."""


@runtime_checkable
class QueryableDrive(Protocol):
    """A real drive, which can also report its cartridge's kind and its own modes."""

    def medium_kind(self) -> MediumKind: ...

    def modes(self) -> DriveModes | None:
        """Return the modes, or None if no cartridge is in use: some drives answer only then."""


@runtime_checkable
class OverwritingDrive(Protocol):
    """A real drive, whose `erase` leaves the old data on the tape."""

    def overwrite(self) -> Erasure:
        """Do the long erase, which takes hours, or the short one if the drive refuses that."""


class Changer(Protocol):
    """A library's robot. Any method may raise LibraryOffline."""

    def drives(self) -> list[TapeDrive]: ...

    def inventory(self) -> dict[str, str | None]:
        """Return each barcode in a slot or a drive, with the drive's serial if it is in one.

        Cleaning cartridges are included. Cartridges in mail slots are not.
        """

    def slots(self) -> SlotCounts: ...

    def in_mail_slots(self) -> list[str]: ...

    def take_in(self, barcode: str) -> None:
        """Move a cartridge from a mail slot to a slot. Raises CartridgeMissing or NoFreeSlot."""

    def put_out(self, barcode: str) -> None:
        """Move a cartridge from its slot to a mail slot. Raises CartridgeMissing or NoFreeSlot."""

    def clean(self, barcode: str, drive: TapeDrive) -> None:
        """Run a cleaning cartridge in an empty drive, and put it back. Raises CleanerSpent."""

    def nominal_capacity(self, barcode: str) -> int:
        """Return a cartridge's capacity for planning. Only writing shows where it really ends."""

    def load(self, barcode: str, drive: TapeDrive) -> None:
        """Move a cartridge from its slot to an empty drive, and wait until that has loaded it.

        Raises CartridgeMissing, Inaccessible or LoadFailed; or UnloadFailed, if it stuck halfway.
        """

    def unload(self, drive: TapeDrive) -> None:
        """Put the drive's cartridge back in a slot. Raises UnloadFailed."""

    def close(self) -> None:
        """Close the devices. The next use opens them again."""


@runtime_checkable
class OverlappingChanger(Protocol):
    """A changer whose robot is free while a drive loads, which takes from seconds to hours."""

    def begin_load(self, barcode: str, drive: TapeDrive) -> Callable[[], None]:
        """Move a cartridge to a drive, and return a function that waits. Both raise as `load`."""


def read_file(drive: TapeDrive, file: int, *, starting: bytes = b"", limit: int = 2**30) -> bytes:
    """Return a small tape file. Stop early if it passes `limit` or does not begin as expected."""
    drive.seek(file)
    content = bytearray()
    try:
        while (record := drive.read()) is not None:
            content += record
            if len(content) > limit or not starting.startswith(content[: len(starting)]):
                break
    except EndOfData:
        if not content:
            raise
    return bytes(content)
