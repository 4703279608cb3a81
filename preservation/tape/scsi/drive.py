"""A real tape drive."""

from functools import cached_property

from preservation.tape import alerts, errors
from preservation.tape.devices import DriveModes, DriveReport, Erasure, Medium, MediumKind
from preservation.tape.generations import Generation, generation_of_drive
from preservation.tape.scsi import commands, pages, queries
from preservation.tape.scsi.discovery import identify
from preservation.tape.scsi.drive_session import ARRIVAL, DriveSession
from preservation.tape.scsi.head import START, Head, RecordPosition, RecordReader
from preservation.tape.scsi.link import every_second, is_temporary
from preservation.tape.scsi.logs import Logs
from preservation.tape.scsi.sense import Code, Key
from preservation.tape.scsi.transport import Command

CLEANING = 900  # seconds, at most
_SUPPORT, _AS_STANDARD = 0x07, 0x03  # in the second byte of a report on a command


def open_drive(address: str) -> "ScsiDrive":
    """Return the drive at an address. Raise LibraryOffline if there is none."""
    if not (device := identify(address, "drive")).serial:
        raise errors.LibraryOffline(f"the drive at {address} tells no serial number")
    return ScsiDrive(address, device.serial, generation_of_drive(device.product), device.vendor)


class ScsiDrive:
    makes_wait = True

    def __init__(
        self, address: str, serial: str, generation: Generation | None = None, vendor: str = ""
    ) -> None:
        self.address = address
        self.serial = serial
        self.generation = generation
        self._vendor = vendor
        self._mount = DriveSession(address, serial)
        self._head = Head(self._mount)
        self._records = RecordReader(self._mount, self._head)
        self._logs = Logs(self._mount)
        self._just_loaded = False
        self._unsynced = False
        self._filemark_owed = False  # a seek ran off the end of its file

    @property
    def barcode(self) -> str:
        return self._mount.barcode

    @barcode.setter
    def barcode(self, barcode: str) -> None:
        self._mount.barcode = barcode

    @cached_property
    def seeks_directly(self) -> bool:
        """Whether the drive says that it has LOCATE. A fault is left for the read to report."""
        try:
            report = self._mount.optional(commands.support_for(commands.Op.LOCATE))
        except errors.DriveFault:
            return False
        return len(report) > 1 and report[1] & _SUPPORT == _AS_STANDARD

    def expect(self, barcode: str) -> None:
        """Note that a robot has just put this cartridge in."""
        self._start_afresh()
        self.barcode, self._just_loaded = barcode, True

    def await_load(self) -> None:
        """Wait for the cartridge that a robot has just put in. Raises LoadFailed."""
        try:
            sense = self._mount.await_ready(just_loaded=True)
        except errors.DriveFault as fault:
            why = f"the drive {fault.problem}"
            raise errors.LoadFailed(self.serial, self.barcode, why, by_robot=True) from fault
        if not sense.succeeded:
            raise errors.LoadFailed(
                self.serial,
                self.barcode,
                sense,
                by_robot=not sense.about_loading,
                incompatible=sense.incompatible,
            )

    def close(self) -> None:
        """Close the device and forget the tape's position, which the next job may change."""
        self._mount.close()
        self._logs = Logs(self._mount)
        self._just_loaded = False

    def medium(self) -> Medium | None:
        ready = commands.unit_ready()
        if self._just_loaded:
            self._begin()
        try:
            sense = self._mount.ask(ready).sense
        except errors.DriveFault:  # the cartridge may have been changed; writes still learn of it
            sense = self._mount.ask(ready).sense
        if sense.unloaded:
            return None
        self._mount.require(ready, sense)
        modes = pages.Modes.decode(
            self._mount.optional(commands.mode_sense(pages.MEDIUM_CONFIGURATION))
            or self._mount.optional(commands.mode_sense(pages.HEADER_ONLY))
        )
        return Medium(modes.write_protected, modes.worm)

    def medium_kind(self) -> MediumKind:
        self._begin()
        return queries.medium_kind(self._mount)

    def modes(self) -> DriveModes | None:
        return queries.drive_modes(self._mount, self._vendor) if self._mount.begun else None

    def report(self) -> DriveReport:
        return self._logs.report()

    def eject(self) -> None:
        self._start_afresh()
        command = commands.unload()
        if not (sense := self._mount.ask(command).sense).unloaded:
            self._mount.require(command, sense)

    def await_cleaning(self) -> bool:
        """Wait for the cleaning cartridge that was just put in, and return whether it cleaned."""
        self._start_afresh()
        ready = commands.unit_ready()
        for _ in every_second(ARRIVAL):
            if not (sense := self._mount.ask(ready, patience=0).sense).unloaded:
                break
        if is_temporary(sense):
            sense = self._mount.ask(ready, CLEANING).sense
        if is_temporary(sense):
            raise errors.DriveFault(self.serial, f"did not finish cleaning in {CLEANING} seconds")
        refused = sense.key is Key.MEDIUM_ERROR or sense.is_kind_of(Code.INCOMPATIBLE_MEDIUM)
        return not (self.report().alerts & alerts.CLEANER_UNFIT or refused)

    def seek(self, file: int, record: int = 0, record_size: int = 0) -> None:
        self._unsynced &= self._mount.begun  # whoever seeks after a fault proves the tape anew
        self._begin()
        self._filemark_owed = False
        if self._head.place != (goal := RecordPosition(file, record)):
            self._logs.note_seek()
            self._head.go_to(goal)
            self._filemark_owed = self._head.place == goal.after(filemark=True)

    def read(self, size: int | None = None) -> bytes | None:
        self._require_place()
        if self._filemark_owed:
            self._filemark_owed = False
            return None
        try:
            record = self._records.read(size)
        except errors.MediumError:
            self._logs.note_unreadable()
            raise
        if record:
            self._logs.note_record(read=len(record))
        return record

    def write(self, record: bytes | memoryview) -> bool:
        if not record:
            raise ValueError("A tape record cannot be empty.")
        is_near_end = self._append(commands.write(bytes(record)), filemark=False)
        self._logs.note_record(written=len(record))
        return is_near_end

    def write_filemark(self) -> bool:
        return self._append(commands.write_filemark(), filemark=True)

    def sync(self) -> None:
        if not self._unsynced:
            return
        if not self._mount.begun:
            raise errors.DriveFault(
                self.serial, "was interrupted, and may have lost what was written"
            )
        try:
            self._mount.do(commands.flush())
        except errors.TapeError:
            self._mount.begun = False  # a second try would find the buffer empty, and pass
            raise
        self._logs.note_sync()
        self._head.prove()
        self._unsynced = False

    def erase(self) -> None:
        self._erase(long=False)

    def overwrite(self) -> Erasure:
        return self._erase(long=True)

    def _erase(self, *, long: bool) -> Erasure:
        self.seek(0)
        medium = self.medium() or Medium()
        if medium.worm or medium.write_protected:
            refusal = errors.WriteOnce if medium.worm else errors.WriteProtected
            raise refusal(self._mount.cartridge)
        self.seek(0)  # asking may have met a reset
        self._head.forget()
        self._head.starts.clear()
        sense = self._mount.send(command := commands.erase(long=long)).sense
        if long and sense.unsupported:
            long, sense = False, self._mount.send(command := commands.erase()).sense
        if sense.unsupported:
            self._mount.do(commands.write_filemark())  # a lone filemark reads as a blank
            self._mount.do(commands.flush())
        else:
            self._mount.require(command, sense)
        self._head.rewind()
        self._head.at_end, self._unsynced = True, False
        return Erasure.LONG if long else Erasure.SHORT

    def _append(self, command: Command, *, filemark: bool) -> bool:
        self._require_place()
        if not self._head.at_end:
            self._require_end()
        self._filemark_owed = False
        was_unsynced, self._unsynced = self._unsynced, True
        try:
            return self._head.append(command, filemark=filemark).end_of_medium
        except (errors.EndOfMedium, errors.WriteProtected):
            self._head.at_end, self._unsynced = True, was_unsynced
            raise
        except errors.TapeError:
            self._mount.begun = False  # what was in the buffer is lost too
            raise

    def _require_end(self) -> None:
        """Raise unless the tape is at the end of data, since a write destroys all that follows."""
        place = self._head.place or START
        try:
            self._records.read(None)
        except errors.EndOfData:
            return
        self._head.go_to(place)  # or a second try might find itself at the end
        raise errors.TapeError(
            f"Cartridge {self._mount.cartridge} can be written only at the end of data."
        )

    def _require_place(self) -> None:
        if self._just_loaded:
            self.seek(*START)
        if not self._mount.begun or not (self._head.place or self._head.at_end):
            raise errors.DriveFault(
                self.serial, "does not know its place on the tape, and must seek"
            )

    def _begin(self) -> None:
        just_loaded, self._just_loaded = self._just_loaded, False
        if not self._mount.begun:
            self._head.forget()
            self._head.starts.clear()
            self._mount.begin(just_loaded=just_loaded)
            self._logs.start()
            if not self._mount.begun:  # a reset came meanwhile
                self._mount.begin(just_loaded=False)
            if just_loaded:
                self._head.rewind()

    def _start_afresh(self) -> None:
        self._mount.begun = self._just_loaded = self._unsynced = self._filemark_owed = False
        self._logs = Logs(self._mount)
