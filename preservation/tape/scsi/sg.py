"""Commands to an attached device, through Linux's SG_IO."""

import ctypes
import errno
import fcntl
import os
from ctypes import c_char_p, c_int, c_ubyte, c_uint, c_ushort, c_void_p
from pathlib import Path

from preservation.tape.errors import LibraryOffline
from preservation.tape.scsi.transport import Command, Interrupted, Reply, Status

SYSFS = Path("/sys")
DEV = Path("/dev")

_SG_IO = 0x2285
_NO_DATA, _TO_DEVICE, _FROM_DEVICE = -1, -2, -3
_SENSE_LENGTH = 252
_DRIVER_ERROR = 0x07  # the bits of driver_status that do not merely announce sense data


class _Header(ctypes.Structure):
    """struct sg_io_hdr, of <scsi/sg.h>."""

    _fields_ = (
        ("interface_id", c_int),
        ("dxfer_direction", c_int),
        ("cmd_len", c_ubyte),
        ("mx_sb_len", c_ubyte),
        ("iovec_count", c_ushort),
        ("dxfer_len", c_uint),
        ("dxferp", c_void_p),
        ("cmdp", c_char_p),
        ("sbp", c_void_p),
        ("timeout", c_uint),
        ("flags", c_uint),
        ("pack_id", c_int),
        ("usr_ptr", c_void_p),
        ("status", c_ubyte),
        ("masked_status", c_ubyte),
        ("msg_status", c_ubyte),
        ("sb_len_wr", c_ubyte),
        ("host_status", c_ushort),
        ("driver_status", c_ushort),
        ("resid", c_int),
        ("duration", c_uint),
        ("info", c_uint),
    )


class SgTransport:
    def __init__(self, path: str) -> None:
        try:
            if not Path(path).is_char_device() and Path(path).exists():
                raise LibraryOffline(f"{path} is not a device")
            self._descriptor = os.open(_generic_node(Path(path)), os.O_RDWR | os.O_NONBLOCK)
        except OSError as error:
            raise LibraryOffline(f"{error.filename} cannot be opened: {error.strerror}") from error

    def execute(self, command: Command) -> Reply:
        data = ctypes.create_string_buffer(command.send, len(command.send) or command.receive)
        sense = ctypes.create_string_buffer(_SENSE_LENGTH)
        direction = _TO_DEVICE if command.send else _FROM_DEVICE if command.receive else _NO_DATA
        header = _Header(
            interface_id=ord("S"),
            dxfer_direction=direction,
            cmd_len=len(command.cdb),
            mx_sb_len=len(sense),
            dxfer_len=len(data),
            dxferp=ctypes.addressof(data),
            cmdp=command.cdb,
            sbp=ctypes.addressof(sense),
            timeout=command.timeout * 1000,
        )
        try:
            fcntl.ioctl(self._descriptor, _SG_IO, header)
        except OSError as error:
            problem = "it is not a SCSI device" if error.errno == errno.ENOTTY else error.strerror
            raise Interrupted(problem) from error
        broken = header.host_status or header.driver_status & _DRIVER_ERROR
        if broken and header.status == Status.GOOD:
            raise Interrupted(
                f"host status {header.host_status}, driver status {header.driver_status}"
            )
        received = max(0, command.receive - max(0, header.resid))
        return Reply(header.status, ctypes.string_at(data, received), sense.raw[: header.sb_len_wr])

    def close(self) -> None:
        os.close(self._descriptor)


def _generic_node(path: Path) -> Path:
    """The sg node of the same device, if it has one.

    The tape driver's own nodes admit one process at a time, use up the notice of a reset when
    they are opened, and may rewind when they are closed.
    """
    number = path.stat().st_rdev
    device = SYSFS / "dev" / "char" / f"{os.major(number)}:{os.minor(number)}" / "device"
    nodes = (DEV / entry.name for entry in device.glob("scsi_generic/sg*"))
    return next((node for node in nodes if node.exists()), path)
