"""Sends SCSI commands to an attached device, through Linux's SCSI generic driver."""

import ctypes
import errno
import fcntl
import os
import select
import time
from contextlib import suppress
from ctypes import c_char_p, c_int, c_ubyte, c_uint, c_ushort, c_void_p
from pathlib import Path

from preservation.tape.errors import LibraryOffline
from preservation.tape.scsi.transport import Command, NoReply, Reply, ScsiStatus
from preservation.units import MIB

SYSFS = Path("/sys")
DEV = Path("/dev")

MEMORY_WAITS = (0.01, 0.1, 1, 3, 10, 30)  # seconds between tries, while the kernel has no memory

_SG_MAJOR = 21
_SG_IO, _SET_RESERVED_SIZE = 0x2285, 0x2275
_RESERVED = MIB  # the kernel cuts this down to what the host adapter can carry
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
        self._path = path
        self._is_sg = _is_sg(self._descriptor)
        self._reserve(_RESERVED)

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
            self._start(header)
            self._finish(header)
        except OSError as error:
            problem = "it is not a SCSI device" if error.errno == errno.ENOTTY else error.strerror
            raise NoReply(problem) from error
        broken = header.host_status or header.driver_status & _DRIVER_ERROR
        if broken and header.status == ScsiStatus.GOOD:
            raise NoReply(f"host status {header.host_status}, driver status {header.driver_status}")
        received = max(0, command.receive - max(0, header.resid))
        return Reply(header.status, ctypes.string_at(data, received), sense.raw[: header.sb_len_wr])

    def close(self) -> None:
        os.close(self._descriptor)

    def _start(self, header: _Header) -> None:
        """Queue the command. The kernel finds its memory first, so after ENOMEM it was not sent.

        On an sg node, a process that is stopped and continued in SG_IO sends its command again.
        A command that is written, and whose reply is read, goes once. Any other node would take
        that write for data, and its SG_IO cannot be interrupted.
        """
        for wait in (*MEMORY_WAITS, None):
            try:
                if self._is_sg:
                    os.write(self._descriptor, header)
                else:
                    fcntl.ioctl(self._descriptor, _SG_IO, header)
                return
            except OSError as error:
                if error.errno != errno.ENOMEM:
                    raise
            if wait:
                time.sleep(wait)
                self._reserve(max(_RESERVED, header.dxfer_len))
        raise LibraryOffline(
            f"this host's kernel has no memory to move {header.dxfer_len} bytes to or from "
            f"{self._path}; neither the drive nor the cartridge is at fault"
        )

    def _finish(self, header: _Header) -> None:
        """Wait for the reply. The kernel itself ends a command that outlasts its timeout."""
        if self._is_sg:
            poll = select.poll()
            poll.register(self._descriptor, select.POLLIN)
            poll.poll()
            os.readv(self._descriptor, [header])

    def _reserve(self, size: int) -> None:
        """Have the kernel keep a buffer, so that it need not find one for each command."""
        if self._is_sg:
            with suppress(OSError):
                fcntl.ioctl(self._descriptor, _SET_RESERVED_SIZE, c_int(size))


def _is_sg(descriptor: int) -> bool:
    return os.major(os.fstat(descriptor).st_rdev) == _SG_MAJOR


def _generic_node(path: Path) -> Path:
    """Return the sg node of the same device, if it has one.

    The tape driver's own nodes admit one process at a time, use up the notice of a reset when
    they are opened, and may rewind when they are closed.
    """
    number = path.stat().st_rdev
    device = SYSFS / "dev" / "char" / f"{os.major(number)}:{os.minor(number)}" / "device"
    nodes = (DEV / entry.name for entry in device.glob("scsi_generic/sg*"))
    return next((node for node in nodes if node.exists()), path)
