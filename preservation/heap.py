"""Keeping the C allocator from undoing the work of streaming."""

import ctypes
from functools import cache

from preservation.units import MIB

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


@cache
def keep_freed_buffers() -> None:
    """Parity is many times slower if glibc hands each stripe's buffers back to the kernel."""
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_M_TRIM_THRESHOLD, 64 * MIB)
        mallopt(_M_MMAP_THRESHOLD, 32 * MIB)
