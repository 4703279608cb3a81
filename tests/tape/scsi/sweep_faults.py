"""What the sweep does to a scripted library: each command, and each way in which it can fail.

The senses are one of each class in LTFS's tables for drives and changers, and in Exabyte's
reference for MOVE MEDIUM.
"""

from dataclasses import dataclass
from enum import Enum

from preservation.tape.scsi.transport import NoReply, Reply
from tests.tape.scsi import fake_drive as scsi
from tests.tape.scsi.fake_drive import check
from tests.tape.scsi.fake_library import MOVE, STATUS, FakeLibrary

_NAMES = {
    scsi.INQUIRY: "inquiry",
    scsi.READY: "ready",
    scsi.MODE_SENSE: "mode_sense",
    scsi.MODE_SELECT: "mode_select",
    scsi.LOG_SENSE: "log_sense",
    scsi.MAINTENANCE_IN: "supported",
    scsi.POSITION: "position",
    scsi.REWIND: "rewind",
    scsi.SPACE: "space",
    scsi.LOCATE: "locate",
    scsi.READ: "read",
    scsi.WRITE: "write",
    scsi.LOAD: "eject",
    scsi.SECURITY_IN: "encryption",
}
WRITING = ("write", "filemark", "sync")
MOVES = ("load", "unload")
CHANGER = ("changer_inquiry", "status", *MOVES)
DRIVE = (*_NAMES.values(), "filemark", "sync")
_MOTION = ("rewind", "space", "locate", "read", "eject", *WRITING)
_ALL = (*DRIVE, *CHANGER)
_NOT_INQUIRY = tuple(name for name in _ALL if "inquiry" not in name)  # it answers in any state
_LOADED = ("ready", *_MOTION)


class Part(Enum):
    """What is broken from the first failure on. It fails that command each time."""

    NOTHING = "nothing"  # the command fails once
    DEVICE = "device"  # the drive, or the changer
    BAY = "bay"  # the drive that a move is to or from
    CARTRIDGE = "cartridge"
    SLOT = "slot"


@dataclass(frozen=True)
class Fault:
    name: str
    part: Part
    commands: tuple[str, ...]
    reply: Reply | None = None  # or else none comes
    carried_out: bool = False
    resets: bool = False
    blameless: bool = False  # the part is sound, though it cannot be used


FAULTS = (
    Fault("timeout", Part.NOTHING, _ALL),
    Fault("lost_reply", Part.NOTHING, (*_MOTION, *MOVES), carried_out=True),
    Fault("reset", Part.NOTHING, _NOT_INQUIRY, scsi.RESET, resets=True),
    Fault(
        "recovered", Part.NOTHING, ("read", "write", *MOVES), check(1, 0x17, 1), carried_out=True
    ),
    Fault("becoming_ready", Part.NOTHING, (*_LOADED, "status", *MOVES), scsi.BECOMING_READY),
    Fault("mode_changed", Part.NOTHING, ("ready", "read", "write", "status"), check(6, 0x2A, 1)),
    Fault("aborted", Part.NOTHING, _ALL, check(11, 0x47)),
    Fault("busy", Part.NOTHING, ("ready", "read", "write", "load"), Reply(0x08)),
    Fault("cleaning_asked", Part.NOTHING, ("read", "write"), check(0, 0, 0x17), carried_out=True),
    Fault("door_opened", Part.NOTHING, ("status", *MOVES), check(6, 0x28)),
    Fault("no_medium", Part.DEVICE, ("ready", "read", "write"), scsi.NO_MEDIUM),
    Fault("too_hot", Part.DEVICE, ("read", "write"), check(8, 0x0B, 1)),
    Fault("no_key_manager", Part.DEVICE, ("read", "write"), check(7, 0x74, 0x61)),
    Fault("makers_own", Part.DEVICE, ("read", "write", "load"), check(9, 0x80)),
    Fault("silent", Part.DEVICE, _ALL),
    Fault("hardware", Part.DEVICE, _ALL, scsi.HARDWARE_ERROR),
    Fault("illegal", Part.DEVICE, _NOT_INQUIRY, check(5, 0x24)),
    Fault("operator_needed", Part.DEVICE, (*_LOADED, "status", *MOVES), check(2, 0x04, 3)),
    Fault("reserved", Part.DEVICE, ("ready", "read", "write", "load"), Reply(0x18)),
    Fault("drive_load_failed", Part.DEVICE, ("ready", "eject"), check(4, 0x53)),
    Fault("bad_read_head", Part.DEVICE, ("read",), check(3, 0x11)),
    Fault("bad_write_head", Part.DEVICE, WRITING, check(3, 0x0C)),
    Fault("read_error", Part.CARTRIDGE, ("read", "space", "locate"), check(3, 0x11)),
    Fault("write_error", Part.CARTRIDGE, WRITING, check(3, 0x0C)),
    Fault("deferred", Part.CARTRIDGE, WRITING, check(3, 0x0C, deferred=True), resets=True),
    Fault("positioning", Part.CARTRIDGE, ("rewind", "space", "locate"), check(3, 0x3B)),
    Fault("format", Part.CARTRIDGE, ("ready", "read"), check(3, 0x30, 2)),
    Fault("blank_check", Part.CARTRIDGE, ("read", "space"), check(8, 0x14, 1)),
    Fault("not_threaded", Part.CARTRIDGE, ("ready", "eject"), check(3, 0x53, 4)),
    Fault("not_loaded", Part.CARTRIDGE, ("ready",), check(2, 0x53)),
    Fault("cartridge_fault", Part.CARTRIDGE, ("ready", "write"), check(7, 0x52)),
    Fault("protected", Part.CARTRIDGE, ("write", "filemark"), check(7, 0x27), blameless=True),
    Fault("overflow", Part.CARTRIDGE, WRITING, check(13, 0, 2, scsi.END_OF_MEDIUM)),
    Fault("no_key", Part.CARTRIDGE, ("read",), check(7, 0x74, 1)),
    Fault("bad_cartridge", Part.CARTRIDGE, ("load",), check(3, 0x53)),
    Fault("incompatible", Part.CARTRIDGE, ("load",), check(5, 0x30), blameless=True),
    Fault("bad_drive", Part.BAY, MOVES, check(4, 0x53)),
    Fault("bad_drive_as_medium", Part.BAY, MOVES, check(3, 0x53)),
    Fault("drive_removed", Part.BAY, ("load",), check(5, 0x3B, 0x1A)),
    Fault("removal_prevented", Part.BAY, ("unload",), check(5, 0x53, 2)),
    Fault("jammed", Part.SLOT, MOVES, check(4, 0x15, 1), blameless=True),
    Fault("magazine_away", Part.SLOT, MOVES, check(5, 0x3B, 0x11), blameless=True),
    Fault("magazine_removed", Part.SLOT, MOVES, check(2, 0x3B, 0x12), blameless=True),
    Fault("disabled", Part.SLOT, MOVES, check(5, 0x3B, 0x18), blameless=True),
    Fault("source_empty", Part.NOTHING, MOVES, check(5, 0x3B, 0x0E)),
    Fault("destination_full", Part.NOTHING, MOVES, check(5, 0x3B, 0x0D)),
)


class Injector:
    """Notes the commands that a library gets, and fails one and then whatever shares its part."""

    def __init__(self, library):
        self.sent = {}  # by command: the device's address, and how many it had had of them
        self.culprit = None  # a barcode, a serial or an element, once the fault has struck
        self._library = library
        self._fault = self._command = self._at = None
        for address, device in library.devices.items():
            device.execute = self._watching(address, device, device.execute)

    def arm(self, fault, command, at):
        self._fault, self._command, self._at = fault, command, at

    def mend(self):
        self._fault = None

    def _watching(self, address, device, execute):
        def watched(command):
            name = self._name_of(device, command.cdb)
            earlier = self.sent.setdefault(name, [])
            earlier.append(at := (address, sum(each == address for each, _ in earlier)))
            if not self._fault or name != self._command:
                return execute(command)
            part = self._part(device, command.cdb)
            if at == self._at:
                self.culprit = part
            elif self._fault.part is Part.NOTHING or not self.culprit or part != self.culprit:
                return execute(command)
            return self._fail(device, command, execute)

        return watched

    def _fail(self, device, command, execute):
        fault = self._fault
        reply = execute(command) if fault.carried_out else Reply()
        if fault.resets and device is not self._library:
            at = device.at
            device.reset()
            device.attentions.clear()  # the reply is the notice
            if fault.part is Part.CARTRIDGE:  # only the buffer is lost
                device.at = min(at, len(device.tape.objects))
        if fault.reply is None:
            raise NoReply("it timed out")
        return reply if reply.sense else Reply(fault.reply.status, reply.data, fault.reply.sense)

    def _name_of(self, device, cdb):
        if isinstance(device, FakeLibrary):
            if cdb[0] == MOVE:
                return "load" if self._drive_at(int.from_bytes(cdb[6:8])) else "unload"
            return {STATUS: "status", scsi.INQUIRY: "changer_inquiry"}[cdb[0]]
        if cdb[0] == scsi.FILEMARKS:
            return "filemark" if any(cdb[2:5]) else "sync"
        return _NAMES.get(cdb[0], f"{cdb[0]:02X}h")

    def _part(self, device, cdb):
        part = self._fault.part
        if part in (Part.NOTHING, Part.DEVICE):
            return device.serial
        if device is not self._library:
            return device.tape and device.tape.barcode
        source, destination = int.from_bytes(cdb[4:6]), int.from_bytes(cdb[6:8])
        if part is Part.CARTRIDGE:
            return source in device.contents and device.contents[source].barcode
        bay, slot = (destination, source) if self._drive_at(destination) else (source, destination)
        return self._drive_at(bay).serial if part is Part.BAY else slot

    def _drive_at(self, element):
        return self._library.bays.get(element)
