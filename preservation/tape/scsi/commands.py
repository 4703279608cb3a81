"""Builds the SCSI commands that are sent (SPC-4, SSC-4 and SMC-3), each with its timeout."""

import struct
from enum import IntEnum

from preservation.tape.scsi.transport import Command

LONGEST_TIMEOUT = (2**32 - 1) // 1000  # seconds: Linux takes a 32-bit number of milliseconds
_HEADER = 4  # bytes, of a report on supported commands
_COMMAND, _TIMEOUTS = 8, 12  # lengths of the descriptors
_FLAGS, _HAS_TIMEOUTS = 5, 0x02
_RECOMMENDED = slice(_COMMAND + 8, _COMMAND + 12)


class Op(IntEnum):
    TEST_UNIT_READY = 0x00
    REWIND = 0x01
    READ = 0x08
    WRITE = 0x0A
    WRITE_FILEMARKS = 0x10
    SPACE = 0x11
    INQUIRY = 0x12
    MODE_SELECT = 0x15
    ERASE = 0x19
    MODE_SENSE = 0x1A
    LOAD_UNLOAD = 0x1B
    READ_POSITION = 0x34
    REPORT_DENSITY_SUPPORT = 0x44
    LOG_SENSE = 0x4D
    LOCATE = 0x92
    SECURITY_PROTOCOL_IN = 0xA2
    MAINTENANCE_IN = 0xA3
    REPORT_LUNS = 0xA0
    MOVE_MEDIUM = 0xA5
    READ_ELEMENT_STATUS = 0xB8


class SpaceUnit(IntEnum):
    """What SPACE counts."""

    RECORDS = 0
    FILEMARKS = 1


# In seconds. A drive's own error recovery takes this long, and to cut it short resets the drive.
# These are the longest that LTFS allows any IBM or HPE LTO drive, for one that gives none itself.
CALIBRATION = 3 * 3600  # a new LTO-9 cartridge takes up to about two hours on its first load
BRIEF = 60  # for whatever moves nothing
TIMEOUTS = {
    Op.REWIND: 1920,  # it first writes out the buffer
    Op.READ: 2340,
    Op.WRITE: 1920,
    Op.WRITE_FILEMARKS: 1920,
    Op.SPACE: 3940,
    Op.LOCATE: 3940,
    Op.ERASE: 166_370,
    Op.LOAD_UNLOAD: CALIBRATION,
    Op.MOVE_MEDIUM: 1800,
    Op.READ_ELEMENT_STATUS: 600,
}

MOST_ELEMENTS = 500  # in one report, which they fit with two barcodes each
MOST_SPACED = 2**23 - 1  # the count is a signed 24-bit number
ENCRYPTION_STATUS = 0x0020  # a page of the tape data encryption protocol

_IMMEDIATE = 0x01
_LONG = 0x01
_OF_MEDIUM = 0x01
_TAPE_ENCRYPTION = 0x20
_VITAL_PRODUCT_DATA = 0x01
_PAGE_FORMAT = 0x10
_CUMULATIVE_VALUES = 0x40
_SUPPORTED_CODES, _ONE_COMMAND, _SUPPORT_LENGTH = 0x0C, 0x01, 32
_ALL_WITH_TIMEOUTS = 0x80
_TO_LOGICAL_FILE = 0x08
_SHORT_FORM, _LONG_FORM = 0x00, 0x06
_VOLUME_TAGS = 0x10
_DEVICE_IDENTIFIERS = 0x01
_SMALL_REPLY = 252
_LARGE_REPLY = 8192
_SHORT_POSITION, _LONG_POSITION = 20, 32
_ELEMENT_REPLY = 0xFFFF  # some changers heed only two bytes of this length


def _command(op: Op, fields: bytes, *, receive: int = 0, send: bytes = b"") -> Command:
    name = op.name.replace("_", " ")
    return Command(name, bytes([op]) + fields, TIMEOUTS.get(op, BRIEF), receive, send)


def _short(
    op: Op, flags: int = 0, count: int = 0, *, receive: int = 0, send: bytes = b""
) -> Command:
    """The six-byte form: flags, a 24-bit count, and the control byte."""
    return _command(op, struct.pack(">B3sx", flags, count.to_bytes(3)), receive=receive, send=send)


def unit_ready() -> Command:
    return _short(Op.TEST_UNIT_READY)


def inquiry(page: int | None = None) -> Command:
    flags = 0 if page is None else _VITAL_PRODUCT_DATA
    fields = struct.pack(">BBHx", flags, page or 0, _SMALL_REPLY)
    return _command(Op.INQUIRY, fields, receive=_SMALL_REPLY)


def report_luns() -> Command:
    return _command(Op.REPORT_LUNS, struct.pack(">5xI2x", _LARGE_REPLY), receive=_LARGE_REPLY)


def mode_sense(page: int) -> Command:
    return _command(Op.MODE_SENSE, struct.pack(">xBxBx", page, _SMALL_REPLY), receive=_SMALL_REPLY)


def mode_select(parameters: bytes) -> Command:
    return _short(Op.MODE_SELECT, _PAGE_FORMAT, len(parameters), send=parameters)


def log_sense(page: int) -> Command:
    fields = struct.pack(">xB4xHx", _CUMULATIVE_VALUES | page, _LARGE_REPLY)
    return _command(Op.LOG_SENSE, fields, receive=_LARGE_REPLY)


def medium_densities() -> Command:
    fields = struct.pack(">B5xHx", _OF_MEDIUM, _LARGE_REPLY)
    return _command(Op.REPORT_DENSITY_SUPPORT, fields, receive=_LARGE_REPLY)


def encryption_status() -> Command:
    fields = struct.pack(">BH2xI2x", _TAPE_ENCRYPTION, ENCRYPTION_STATUS, _LARGE_REPLY)
    return _command(Op.SECURITY_PROTOCOL_IN, fields, receive=_LARGE_REPLY)


def load() -> Command:
    return _short(Op.LOAD_UNLOAD, count=1)


def unload() -> Command:
    return _short(Op.LOAD_UNLOAD)


def rewind() -> Command:
    return _short(Op.REWIND)


def space(over: SpaceUnit, count: int) -> Command:
    return _short(Op.SPACE, over, count)


def locate(file: int) -> Command:
    return _command(Op.LOCATE, struct.pack(">B2xQ4x", _TO_LOGICAL_FILE, file))


def locate_address(address: int) -> Command:
    return _command(Op.LOCATE, struct.pack(">3xQ4x", address))


def support_for(operation: Op) -> Command:
    """REPORT SUPPORTED OPERATION CODES, which needs no cartridge."""
    fields = struct.pack(">BBB2xI2x", _SUPPORTED_CODES, _ONE_COMMAND, operation, _SUPPORT_LENGTH)
    return _command(Op.MAINTENANCE_IN, fields, receive=_SUPPORT_LENGTH)


def supported_commands() -> Command:
    """REPORT SUPPORTED OPERATION CODES, for every command and with its timeouts."""
    fields = struct.pack(">BB3xI2x", _SUPPORTED_CODES, _ALL_WITH_TIMEOUTS, _LARGE_REPLY)
    return _command(Op.MAINTENANCE_IN, fields, receive=_LARGE_REPLY)


def read_position(*, long: bool) -> Command:
    form, length = (_LONG_FORM, _LONG_POSITION) if long else (_SHORT_FORM, _SHORT_POSITION)
    return _command(Op.READ_POSITION, struct.pack(">B8x", form), receive=length)


def read(length: int) -> Command:
    return _short(Op.READ, count=length, receive=length)


def write(record: bytes) -> Command:
    return _short(Op.WRITE, count=len(record), send=record)


def write_filemark() -> Command:
    return _short(Op.WRITE_FILEMARKS, _IMMEDIATE, 1)


def flush() -> Command:
    """Build a WRITE FILEMARKS of none, which empties the drive's buffer onto the tape."""
    return _short(Op.WRITE_FILEMARKS)


def erase(*, long: bool = False) -> Command:
    """Build an ERASE. A short one marks the end of data, and a long one overwrites the rest."""
    return _short(Op.ERASE, _LONG * long)


def move_medium(arm: int, source: int, destination: int) -> Command:
    return _command(Op.MOVE_MEDIUM, struct.pack(">x3H4x", arm, source, destination))


def read_element_status(kind: int, first: int, *, barcodes: bool, identifiers: bool) -> Command:
    fields = struct.pack(
        ">BHHB3s2x",
        kind | _VOLUME_TAGS * barcodes,
        first,
        MOST_ELEMENTS,
        _DEVICE_IDENTIFIERS * identifiers,
        _ELEMENT_REPLY.to_bytes(3),
    )
    return _command(Op.READ_ELEMENT_STATUS, fields, receive=_ELEMENT_REPLY)


# A first load may calibrate the cartridge, whatever the drive says of loads.
_AT_LEAST: dict[int, int] = {Op.LOAD_UNLOAD: CALIBRATION}


def recommended_timeouts(report: bytes) -> dict[int, int]:
    """Return seconds by operation code, from the reply to `supported_commands`.

    A code with several service actions gets the longest. A timeout of zero means none is given.
    """
    found: dict[int, int] = {}
    rest = report[_HEADER : _HEADER + int.from_bytes(report[:_HEADER])]
    while len(rest) >= _COMMAND + _TIMEOUTS:
        has_timeouts, code = rest[_FLAGS] & _HAS_TIMEOUTS, rest[0]
        if has_timeouts and (seconds := min(int.from_bytes(rest[_RECOMMENDED]), LONGEST_TIMEOUT)):
            found[code] = max(seconds, found.get(code, _AT_LEAST.get(code, BRIEF)))
        rest = rest[_COMMAND + (_TIMEOUTS if has_timeouts else 0) :]
    return found
