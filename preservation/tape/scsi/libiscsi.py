"""The parts of libiscsi's C interface that are used."""

import ctypes
from ctypes import POINTER, c_char_p, c_int, c_size_t, c_ubyte, c_uint16, c_uint32, c_void_p
from functools import cache

from preservation.tape.errors import LibraryOffline

NAME = "libiscsi.so.7"  # the structures below are laid out as in this version

DISCOVERY_SESSION, NORMAL_SESSION = 1, 2
NO_TRANSFER, READ, WRITE = 0, 1, 2
UNDERFLOW = 1
LAST_SCSI_STATUS = 0xFF  # higher ones are the library's own failures

Callback = ctypes.CFUNCTYPE(None, c_void_p, c_int, c_void_p, c_void_p)


class _Sense(ctypes.Structure):
    _fields_ = (
        ("error_type", c_ubyte),
        ("key", c_int),
        ("ascq", c_int),
        ("flags", c_ubyte),
        ("bit_pointer", c_ubyte),
        ("field_pointer", c_uint16),
    )


class _Data(ctypes.Structure):
    _fields_ = (("size", c_int), ("data", c_void_p))


class ScsiTask(ctypes.Structure):
    """The start of struct scsi_task."""

    _fields_ = (
        ("status", c_int),
        ("cdb_size", c_int),
        ("xfer_dir", c_int),
        ("expxferlen", c_int),
        ("cdb", c_ubyte * 16),
        ("residual_status", c_int),
        ("residual", c_size_t),
        ("sense", _Sense),
        ("datain", _Data),
    )


class DiscoveryAddress(ctypes.Structure):
    """The start of struct iscsi_discovery_address."""

    _fields_ = (("next", c_void_p), ("target_name", c_char_p))


_Task = POINTER(ScsiTask)
_FUNCTIONS: dict[str, tuple[type | None, list[type]]] = {
    "iscsi_create_context": (c_void_p, [c_char_p]),
    "iscsi_destroy_context": (c_int, [c_void_p]),
    "iscsi_get_error": (c_char_p, [c_void_p]),
    "iscsi_parse_full_url": (c_void_p, [c_void_p, c_char_p]),
    "iscsi_parse_portal_url": (c_void_p, [c_void_p, c_char_p]),
    "iscsi_destroy_url": (None, [c_void_p]),
    "iscsi_set_session_type": (c_int, [c_void_p, c_int]),
    "iscsi_set_isid_random": (c_int, [c_void_p, c_uint32, c_uint32]),
    "iscsi_set_noautoreconnect": (None, [c_void_p, c_int]),
    "iscsi_connect_async": (c_int, [c_void_p, c_char_p, Callback, c_void_p]),
    "iscsi_login_async": (c_int, [c_void_p, Callback, c_void_p]),
    "iscsi_logout_async": (c_int, [c_void_p, Callback, c_void_p]),
    "iscsi_discovery_async": (c_int, [c_void_p, Callback, c_void_p]),
    "iscsi_scsi_command_async": (c_int, [c_void_p, c_int, _Task, Callback, c_void_p, c_void_p]),
    "iscsi_get_fd": (c_int, [c_void_p]),
    "iscsi_which_events": (c_int, [c_void_p]),
    "iscsi_service": (c_int, [c_void_p, c_int]),
    "scsi_create_task": (_Task, [c_int, c_char_p, c_int, c_int]),
    "scsi_free_scsi_task": (None, [_Task]),
    "scsi_task_add_data_in_buffer": (c_int, [_Task, c_int, c_void_p]),
    "scsi_task_add_data_out_buffer": (c_int, [_Task, c_int, c_char_p]),
}


@cache
def load() -> ctypes.CDLL:
    try:
        library = ctypes.CDLL(NAME)
    except OSError as error:
        raise LibraryOffline(
            f"iSCSI needs {NAME}, which is not installed (on Debian, the package is libiscsi7)"
        ) from error
    for name, (result, arguments) in _FUNCTIONS.items():
        function = getattr(library, name)
        function.restype, function.argtypes = result, arguments
    return library
