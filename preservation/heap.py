"""Tunes the C allocator so that streaming reuses its buffers."""

import ctypes
from functools import cache

from preservation.units import MIB

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


@cache
def keep_freed_buffers() -> None:
    """Make glibc keep freed buffers. Parity is many times slower if it returns each one."""
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_M_TRIM_THRESHOLD, 64 * MIB)
        mallopt(_M_MMAP_THRESHOLD, 32 * MIB)
