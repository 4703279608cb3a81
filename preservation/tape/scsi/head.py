"""Tracks the tape's position and moves it, by LOCATE or else by rewinding and spacing forward."""

from typing import NamedTuple

from preservation.tape.errors import DriveFault, EndOfData, MediumError
from preservation.tape.scsi import commands, queries
from preservation.tape.scsi.commands import SpaceUnit
from preservation.tape.scsi.drive_session import DriveSession
from preservation.tape.scsi.link import Answer
from preservation.tape.scsi.sense import Sense
from preservation.tape.scsi.transport import Command
from preservation.units import KIB

FIRST_GUESS = 512 * KIB  # twice the usual record, and within what host adapters can carry

_GLANCE = 4  # bytes asked of a record that is only being passed


class RecordPosition(NamedTuple):
    file: int
    record: int

    def after(self, *, filemark: bool) -> "RecordPosition":
        if filemark:
            return RecordPosition(self.file + 1, 0)
        return RecordPosition(self.file, self.record + 1)


START = RecordPosition(0, 0)


class Head:
    """The tape's position. It is forgotten before each motion, so it is unknown after a failure.

    It counts the records that pass, and compares that with the drive's block address. They differ
    if a command was carried out twice, or after a reset whose notice went to another program.
    """

    def __init__(self, mount: DriveSession) -> None:
        self.place: RecordPosition | None = None
        self.at_end = False  # the drive itself has said that no data follows
        self._mount = mount
        self._locates = True  # until it has been found not to
        self._failed_locate_on: str | None = None  # a barcode: that cartridge may yet be spaced
        self._counts_files: bool | None = None  # unknown until it has passed a filemark
        self._overshot = False
        self._address: int | None = None  # where the drive should say that it is
        self.starts: dict[int, int] = {}  # the addresses of files that this mount has been to

    def forget(self) -> RecordPosition | None:
        place, self.place, self.at_end, self._address = self.place, None, False, None
        return place

    def rewind(self) -> None:
        self.forget()
        self._mount.do(commands.rewind())
        self.place, self._address = START, 0

    def go_to(self, goal: RecordPosition) -> None:
        """Move to a record, stopping early past a filemark or at the end of data.

        Raises EndOfData if there is no such file.
        """
        if self.place and self.at_end and goal >= self.place:
            if goal.file > self.place.file:
                raise EndOfData
            return
        here = self.place
        if here is None or here.file != goal.file or here.record > goal.record:
            if self._leap(goal):
                return
            self._go_to_file(goal.file)
            here = RecordPosition(goal.file, 0)
        if self._counts_files:
            self._space_records(here, goal)
            return
        try:
            # A drive that cannot say where it is might space across a filemark unnoticed.
            while self.place and self.place < goal and not self.at_end:
                self.read(_GLANCE)
        except MediumError:
            self._go_to_file(goal.file)
            self._space_records(RecordPosition(goal.file, 0), goal)

    def read(self, length: int) -> Answer:
        address, place, command = self._address, self.forget(), commands.read(length)
        answer = self._mount.send(command)
        if answer.sense.end_of_data:
            self._require_address(address)
            self.place, self.at_end = place, True
        else:
            self._mount.require(command, answer.sense)
            # Or the record of another place would be handed over, and be taken for damage.
            self._require_address(_further(address, 1))
            self.place = place and place.after(filemark=answer.sense.filemark)
        return answer

    def append(self, command: Command, *, filemark: bool) -> Sense:
        address, place = self._address, self.forget()
        if place != START:
            if (told := queries.address_of(self._mount)) == 0:
                raise self._mount.fault(
                    "went back to the start of the tape, and was not written to"
                )
            address = self._agreed(address, told)
        sense = self._mount.do(command)
        self._address = _further(address, 1)
        self.place, self.at_end = place and place.after(filemark=filemark), True
        return sense

    def prove(self) -> None:
        """Raise DriveFault unless the drive is at the block and in the file that it should be."""
        if self._address is not None:
            self._require_address(self._address)
        if self._counts_files is False or not (self.place and self.place.file):
            return
        told = queries.reported_position(self._mount)
        agrees = told.file == self.place.file
        # Too far once is a SPACE done twice. Too far again is a drive that counts differently.
        overshot = (told.file or 0) > self.place.file and not self._overshot
        self._overshot |= overshot
        if overshot or (self._counts_files and not agrees):
            raise self._astray()
        self._counts_files = agrees
        if agrees and told.address and not self.place.record:
            self.starts[self.place.file] = self._address = told.address

    def _require_address(self, expected: int | None) -> None:
        self._address = self._agreed(expected, queries.address_of(self._mount))

    def _agreed(self, expected: int | None, told: int | None) -> int | None:
        if None not in (expected, told) and expected != told:
            raise self._astray(f": at block {told}, and not {expected}")
        return told if expected is None else expected

    def _astray(self, detail: str = "") -> DriveFault:
        self.forget()
        return self._mount.fault(f"is not where it should be on the tape{detail}")

    def _leap(self, goal: RecordPosition) -> bool:
        """LOCATE a record of a file whose start is known, and return whether the tape got there."""
        if not self._may_locate() or goal.file not in self.starts:
            return False
        address = self.starts[goal.file] + goal.record
        before, place, command = self._address, self.forget(), commands.locate_address(address)
        sense = self._mount.send(command).sense
        if sense.unsupported:
            self.place, self._address, self._locates = place, before, False
        elif not sense.end_of_data:
            self._require_located(command, sense)
            if queries.reported_position(self._mount) == (goal.file, address):
                self.place, self._address = goal, address
        return self.place == goal

    def _may_locate(self) -> bool:
        return self._locates and self._failed_locate_on != self._mount.barcode

    def _require_located(self, command: Command, sense: Sense) -> None:
        try:
            self._mount.require(command, sense)
        except MediumError:
            # Or another drive would get there by spacing, and this one would be blamed.
            self._failed_locate_on = self._mount.barcode
            raise

    def _go_to_file(self, file: int) -> None:
        is_next = self.place is not None and self.place.file == file - 1
        if file > 1 and self._may_locate() and not is_next:
            self._approach(file)
        if self.place is None or self.place.file >= file:
            self.rewind()
        if file == 0:
            return
        here = self.forget() or START
        if self._space(SpaceUnit.FILEMARKS, file - here.file).end_of_data:
            if self._counts_files is not False and self._has_reached(file):
                raise self._astray()
            self.at_end = True
            raise EndOfData
        self.place = RecordPosition(file, 0)
        self.prove()

    def _has_reached(self, file: int) -> bool:
        return (queries.reported_position(self._mount).file or 0) >= file

    def _approach(self, file: int) -> None:
        """Get into an earlier tape file, anywhere in it, if the drive can.

        Makers differ in which filemark LOCATE stops at, and on which side of it. To space over
        the last one puts any drive at the start of the file.
        """
        place, command = self.forget(), commands.locate(file - 1)
        sense = self._mount.send(command).sense
        if sense.unsupported:
            self.place, self._locates = place, False
            return
        if not sense.end_of_data:
            self._require_located(command, sense)
        reached = queries.reported_position(self._mount).file
        if reached is None or reached >= file:
            self._locates = False
        else:
            self.place, self._counts_files = RecordPosition(reached, 0), True

    def _space_records(self, here: RecordPosition, goal: RecordPosition) -> None:
        if goal == here:
            return
        count = goal.record - here.record
        address = _further(self._address, count)
        self.forget()
        sense = self._space(SpaceUnit.RECORDS, count)
        if not (sense.end_of_data or sense.filemark):
            self._address = address  # which the next read or write checks
        elif address is not None and (queries.address_of(self._mount) or 0) > address:
            raise self._astray()
        if sense.end_of_data:
            self.at_end = True
        else:
            self.place = goal.after(filemark=True) if sense.filemark else goal

    def _space(self, over: SpaceUnit, count: int) -> Sense:
        while True:
            command = commands.space(over, min(count, commands.MOST_SPACED))
            sense = self._mount.send(command).sense
            if not sense.end_of_data:
                self._mount.require(command, sense)
            count -= commands.MOST_SPACED
            if count <= 0 or sense.end_of_data or sense.filemark:
                return sense


def _further(address: int | None, count: int) -> int | None:
    return None if address is None else address + count


class RecordReader:
    """Reads whole records, whose lengths may not be known beforehand."""

    def __init__(self, mount: DriveSession, head: Head) -> None:
        self._mount = mount
        self._head = head
        self._guess = FIRST_GUESS

    def read(self, size: int | None) -> bytes | None:
        if self._head.at_end:
            raise EndOfData
        place, asked = self._head.place or START, size or self._guess
        answer = self._head.read(asked)
        if answer.sense.end_of_data:
            raise EndOfData
        if answer.sense.filemark:
            if place == START:
                self._require_more()
            return None
        length = self._length(answer, asked)
        if not _is_whole(answer, asked, length):
            self._guess = max(self._guess, length)
            self._head.go_to(place)
            answer = self._head.read(length)
            if answer.sense.wrong_length or len(answer.data) != length:
                raise self._mount.fault("did not deliver the whole of a record")
        return answer.data[:length]

    def _length(self, answer: Answer, asked: int) -> int:
        if not answer.sense.wrong_length:
            return asked
        if answer.sense.information is None or answer.sense.information >= asked:
            raise self._mount.fault("did not tell the length of a record")
        return asked - answer.sense.information

    def _require_more(self) -> None:
        """Raise EndOfData if the tape has only one filemark, which is how many programs erase."""
        after = self._head.place or START
        if self._head.read(self._guess).sense.end_of_data:
            self._head.rewind()
            self._head.at_end = True
            raise EndOfData
        self._head.go_to(after)


def _is_whole(answer: Answer, asked: int, length: int) -> bool:
    """Return whether the whole of a short record came.

    Some devices deliver only as much of it as it fell short by, and some transports cannot tell
    how much came. Neither matters if the record fills half the request or less.
    """
    received = len(answer.data)
    return received == length or (received > length and asked >= 2 * length)
