"""Opens paths without following any link, even one that appears while the path is walked."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_STEP = os.O_PATH | os.O_DIRECTORY | os.O_NOFOLLOW

Reached = tuple[bytes, int | None]  # a name, and the `dir_fd` that it is relative to


@contextmanager
def reached(path: bytes) -> Iterator[Reached]:
    """Give a path's last name and its open folder. A link on the way raises `OSError`."""
    *folders, name = path.split(b"/")[1:]
    here = os.open(b"/", _STEP)
    try:
        for folder in folders:
            here, above = os.open(folder, _STEP, dir_fd=here), here
            os.close(above)
        yield name, here
    finally:
        os.close(here)


def names_in(name: bytes, folder: int | None) -> list[bytes]:
    with _opened(name, folder) as descriptor:
        return [os.fsencode(each) for each in os.listdir(descriptor)]  # noqa: PTH208


def contents(path: bytes) -> dict[bytes, os.stat_result]:
    """List what a folder holds, by name. Links are described, not followed."""
    found = {}
    with reached(path) as place, _opened(*place) as descriptor:
        for name in os.listdir(descriptor):  # noqa: PTH208
            with suppress(FileNotFoundError):
                found[os.fsencode(name)] = os.lstat(name, dir_fd=descriptor)
    return found


@contextmanager
def _opened(name: bytes, folder: int | None) -> Iterator[int]:
    descriptor = os.open(name, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW, dir_fd=folder)
    try:
        yield descriptor
    finally:
        os.close(descriptor)
