"""Sends one drive's commands during a mount, and blames each error on the right part."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from preservation.tape import errors
from preservation.tape.scsi import commands, pages
from preservation.tape.scsi.link import Answer, DeviceConnection, every_second
from preservation.tape.scsi.sense import Code, Key, Sense
from preservation.tape.scsi.transport import Command, NoReply

ARRIVAL = 120  # seconds for a drive to notice a cartridge that the robot has put in
_WRITE_ONCE = (Code.WORM_OVERWRITE, Code.APPEND_POSITION_ERROR)


class DriveSession:
    """One unbroken use of a cartridge. Once it has `begun`, any reset is a fault that ends it."""

    def __init__(self, address: str, serial: str) -> None:
        self.serial = serial
        self.barcode = ""
        self.begun = False
        self._link = DeviceConnection(address, serial)
        self._timeouts: dict[int, int] | None = None  # the drive's own, once it has been asked

    @property
    def cartridge(self) -> str:
        """The cartridge's name for messages. Without a changer, its barcode may be unknown."""
        return self.barcode or f"in drive {self.serial}"

    def begin(self, *, just_loaded: bool) -> None:
        if self._timeouts is None:
            answer = self.ask(commands.supported_commands(), patience=0)
            if answer.sense.succeeded or answer.sense.unsupported:
                report = answer.data if answer.sense.succeeded else b""
                self._timeouts = commands.recommended_timeouts(report)
        if (sense := self.await_ready(just_loaded=just_loaded)).unloaded:
            raise errors.DriveFault(self.serial, "is empty")
        self.require(commands.unit_ready(), sense)
        modes = pages.Modes.decode(self.optional(commands.mode_sense(pages.HEADER_ONLY)))
        if modes.block_length or not modes.buffered:
            self.optional(commands.mode_select(modes.for_streaming()))
        self.begun = True

    def await_ready(self, *, just_loaded: bool) -> Sense:
        """Wait until the drive has loaded its cartridge or given up, and return its last answer."""
        ready = commands.unit_ready()
        sense = self.ask(ready).sense
        if sense.unloaded and (self.barcode or sense.code == Code.LOAD_NEEDED):
            # It may have been ejected, and never taken away.
            refusal = self.ask(commands.load()).sense
            if refusal.about_loading or refusal.incompatible:
                return refusal
            for _ in every_second(ARRIVAL if just_loaded else 0):
                if not (sense := self.ask(ready).sense).unloaded:
                    break
        return sense

    def close(self) -> None:
        self.begun = False
        self._link.close()

    def ask(self, command: Command, patience: int = commands.CALIBRATION) -> Answer:
        """Send a command that does not depend on the tape's position."""
        if self.begun:
            return self.send(command)
        with self._connection(command):
            return self._link.ask(self._timed(command), patience)

    def send(self, command: Command) -> Answer:
        with self._connection(command):
            answer = self._link.send(self._timed(command))
        if answer.sense.key in (Key.UNIT_ATTENTION, Key.NOT_READY):
            raise self.fault(f"lost its place before {command.name} ({answer.sense})")
        return answer

    def do(self, command: Command) -> Sense:
        return self.require(command, self.send(command).sense)

    def optional(self, command: Command) -> bytes:
        """Return the reply to a command, or no bytes if the drive does not support it."""
        answer = self.ask(command)
        if answer.sense.unsupported or answer.sense.unloaded:
            return b""
        self.require(command, answer.sense)
        return answer.data

    def require(self, command: Command, sense: Sense) -> Sense:
        if not sense.succeeded:
            raise self._error(command, sense)
        return sense

    def fault(self, problem: str) -> errors.DriveFault:
        self.begun = False
        return errors.DriveFault(self.serial, problem)

    def _timed(self, command: Command) -> Command:
        own = (self._timeouts or {}).get(command.cdb[0])
        return replace(command, timeout=own) if own else command

    def _error(self, command: Command, sense: Sense) -> errors.TapeError:
        failure = f"failed at {command.name} ({sense})"
        if sense.lacks_key and command.cdb[0] == commands.Op.READ:
            return errors.Encrypted(self.serial, self.cartridge, sense)
        if sense.code == Code.CARTRIDGE_FAULT:  # under any of three sense keys
            return errors.MediumError(self.cartridge, failure)
        if sense.incompatible:
            writing = sense.key is Key.DATA_PROTECT
            return errors.Incompatible(self.cartridge, self.serial, sense, writing=writing)
        match sense.key:
            case Key.VOLUME_OVERFLOW:
                return errors.EndOfMedium(self.cartridge)
            case Key.MEDIUM_ERROR if not _blames_drive(sense):
                return errors.MediumError(self.cartridge, failure, self.serial)
            case Key.NOT_READY if sense.code == Code.LOAD_OR_EJECT_FAILED:
                return errors.MediumError(self.cartridge, failure)
            case Key.DATA_PROTECT if sense.code in _WRITE_ONCE:
                return errors.WriteOnce(self.cartridge)
            case Key.DATA_PROTECT if sense.is_kind_of(Code.WRITE_PROTECTED):
                return errors.WriteProtected(self.cartridge)
            case Key.DATA_PROTECT if sense.code == Code.PROTECTED_BY_OPERATOR:
                return errors.WriteProtected(self.cartridge)
            case Key.DATA_PROTECT if sense.is_kind_of(Code.INCOMPATIBLE_MEDIUM):
                problem = f"is of a kind that cannot be written ({sense})"
                return errors.MediumError(self.cartridge, problem)
        return self.fault(failure)

    @contextmanager
    def _connection(self, command: Command) -> Iterator[None]:
        try:
            try:
                yield
            except NoReply:
                self._link.open()  # raises LibraryOffline if the device has gone altogether
                raise
        except NoReply as error:
            raise self.fault(f"did not complete {command.name}: {error}") from error
        except BaseException:
            self.begun = False
            raise


def _blames_drive(sense: Sense) -> bool:
    """Return whether a medium error is really the drive's own, as some of IBM's are."""
    is_own_failure = sense.code == Code.PROTECTED_AFTER_DRIVE_FAILURE
    return is_own_failure or sense.is_kind_of(Code.ENCRYPTION_FAILURE)
