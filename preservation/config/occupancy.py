"""Locks a home against replacement while it is in use. A killed process leaves no lock."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager

from preservation.config.home import Home
from preservation.errors import Rejected


def occupy(home: Home) -> None:
    """Take a shared lock on the home until this process ends."""
    fcntl.flock(_open_lock(home), fcntl.LOCK_SH)


@contextmanager
def alone_in(home: Home) -> Iterator[None]:
    """Take an exclusive lock on the home, or refuse if a process is using it."""
    descriptor = _open_lock(home)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise Rejected(
                f"The archive in {home.path} is in use. Stop `strongroom serve`, "
                "let other commands end, and try again."
            ) from None
        yield
    finally:
        os.close(descriptor)


def _open_lock(home: Home) -> int:
    return os.open(home.path / "in-use.lock", os.O_RDONLY | os.O_CREAT, 0o644)
