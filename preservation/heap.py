"""Tunes the C allocator so that streaming reuses its buffers."""

import ctypes
from functools import cache

from preservation.units import MIB

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8


@cache
def keep_freed_buffers() -> None:
    """Make glibc keep freed buffers. Parity is many times slower if it returns each one."""
    _set(_M_TRIM_THRESHOLD, 64 * MIB)
    _set(_M_MMAP_THRESHOLD, 32 * MIB)


def share_one_heap() -> None:
    """Let every thread reuse the buffers that another has freed. Call this before any starts.

    By default glibc gives each thread a heap, and each would keep a hashing backlog's worth.
    """
    _set(_M_ARENA_MAX, 1)


def _set(parameter: int, value: int) -> None:
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(parameter, value)
