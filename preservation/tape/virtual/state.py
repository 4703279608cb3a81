"""The small JSON files in which a virtual library keeps whatever is not a tape file."""

import errno
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from preservation.tape.errors import LibraryReadOnly

_REFUSED = (errno.EROFS, errno.EACCES, errno.EPERM)
_FULL = (errno.ENOSPC, errno.EDQUOT)


def load(path: Path) -> dict[str, Any]:
    """Return a state file's values, or none if it is absent or damaged, so tapes stay readable."""
    try:
        found = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return {}
    return found if isinstance(found, dict) else {}


def save(path: Path, state: dict[str, Any], *, durably: bool = False) -> None:
    draft = path.with_suffix(".new")
    draft.write_text(json.dumps(state))
    if durably:
        sync(draft)
    draft.replace(path)
    if durably:
        sync(path.parent)


@contextmanager
def if_writable() -> Iterator[None]:
    """Skip bookkeeping that the disk refuses, so that a read-only or full library can be read."""
    try:
        yield
    except OSError as error:
        if error.errno not in (*_REFUSED, *_FULL):
            raise


@contextmanager
def changing(library: Path) -> Iterator[None]:
    """Raise LibraryReadOnly if the disk refuses a change to the library."""
    try:
        yield
    except OSError as error:
        if error.errno in _REFUSED:
            raise LibraryReadOnly(library, f"{error.filename}: {error.strerror}") from error
        raise


def sync(path: Path) -> None:
    """Sync a file and drop it from the cache, so that reading it back tests the disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
        os.posix_fadvise(descriptor, 0, 0, os.POSIX_FADV_DONTNEED)
    finally:
        os.close(descriptor)
