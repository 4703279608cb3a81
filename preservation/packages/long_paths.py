"""File operations for paths of any length and depth.

Linux takes at most 4,096 bytes of a path at once, and `Path.mkdir(parents=True)` and
`shutil.rmtree` recurse once for each folder. A package's paths can exceed both.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import BufferedReader
from pathlib import Path

from preservation.packages.no_follow import names_in

_AT_ONCE = 4000  # bytes
_FOLDER = os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW


@contextmanager
def shortened(path: Path | str) -> Iterator[tuple[str, int | None]]:
    """Give a path that Linux accepts, and the `dir_fd` that it is relative to."""
    rest, folder = os.fsencode(path), None
    try:
        while len(rest) > _AT_ONCE and (cut := rest.rfind(b"/", 0, _AT_ONCE)) > 0:
            above = folder
            folder = os.open(os.fsdecode(rest[:cut]), os.O_PATH | os.O_DIRECTORY, dir_fd=above)
            rest = rest[cut + 1 :]
            if above is not None:
                os.close(above)
        yield os.fsdecode(rest), folder
    finally:
        if folder is not None:
            os.close(folder)


def descriptor(path: Path, flags: int) -> int:
    """Open a file, without following a link or waiting for a pipe in its place."""
    with shortened(path) as (name, folder):
        return os.open(name, flags | os.O_NOFOLLOW | os.O_NONBLOCK, 0o666, dir_fd=folder)


def reader(path: Path) -> BufferedReader:
    return open(path, "rb", opener=lambda _, flags: descriptor(path, flags))


def status(path: Path) -> os.stat_result | None:
    """Return the result of `lstat`, or None if nothing is there."""
    with suppress(FileNotFoundError, NotADirectoryError), shortened(path) as (name, folder):
        return os.lstat(name, dir_fd=folder)
    return None


def link_target(path: Path) -> str:
    with shortened(path) as (name, folder):
        return os.readlink(name, dir_fd=folder)


def children(path: Path) -> list[Path]:
    with shortened(path) as (name, folder):
        return [path / os.fsdecode(each) for each in names_in(os.fsencode(name), folder)]


def make_folders(path: Path) -> None:
    """Make a folder, and any above it that are missing."""
    missing = [str(path)]
    while missing:
        try:
            with suppress(FileExistsError), shortened(missing[-1]) as (name, folder):
                os.mkdir(name, dir_fd=folder)
        except FileNotFoundError:
            if not (above := missing[-1].rpartition("/")[0]) or status(Path(above)):
                raise
            missing.append(above)
        else:
            missing.pop()


def move(source: Path, destination: Path) -> None:
    with shortened(source) as (old, old_folder), shortened(destination) as (new, new_folder):
        os.rename(old, new, src_dir_fd=old_folder, dst_dir_fd=new_folder)


def remove_tree(path: Path, *, ignore_errors: bool = False) -> None:
    """Remove a folder with all that it holds, if it is there. No link is followed."""
    with suppress(OSError if ignore_errors else FileNotFoundError):
        _empty(descriptor(path, _FOLDER))
        path.rmdir()


def _empty(here: int) -> None:
    """Empty an open folder and close it, keeping only one folder open however deep the tree is."""
    try:
        above: list[tuple[os.stat_result, list[str]]] = []
        folders = _unlink_files(here)
        while folders or above:
            if folders:
                above.append((os.fstat(here), folders))
                try:
                    here = _step(here, folders[-1])
                except FileNotFoundError:
                    above.pop()
                    folders.pop()
                else:
                    folders = _unlink_files(here)
                continue
            (expected, folders), here = above.pop(), _step(here, "..")
            if not os.path.samestat(expected, os.fstat(here)):
                raise OSError("A folder was moved while it was being removed.")
            with suppress(FileNotFoundError):
                os.rmdir(folders.pop(), dir_fd=here)
    finally:
        os.close(here)


def _step(here: int, name: str) -> int:
    there = os.open(name, _FOLDER, dir_fd=here)
    os.close(here)
    return there


def _unlink_files(here: int) -> list[str]:
    """Remove a folder's files, and return the names of the folders in it."""
    with os.scandir(here) as found:
        is_folder = {each.name: each.is_dir(follow_symlinks=False) for each in found}
    for name in is_folder:
        if not is_folder[name]:
            with suppress(FileNotFoundError):
                os.unlink(name, dir_fd=here)
    return [name for name in is_folder if is_folder[name]]
