"""The destinations of a bag's bytes while it is being assembled."""

import os
from collections.abc import Iterable
from contextlib import suppress
from io import FileIO
from pathlib import Path
from typing import Protocol

from preservation.packages import long_paths
from preservation.packages.entries import Entry, EntryKind
from preservation.packages.paths import decode_path


class Sink(Protocol):
    """A destination, addressed by offset in the packed bag. `file` is None between files."""

    keeps_all: bool  # if not, it is given only what cannot be hashed as it arrives

    def write(self, file: Entry | None, offset: int, data: memoryview) -> None: ...

    def read(self, file: Entry | None, offset: int, size: int) -> bytes: ...


class PackedSink:
    """Writes the bag as one packed file."""

    def __init__(self, path: Path, *, keeps_all: bool = True) -> None:
        self.path = path
        self.keeps_all = keeps_all

    def write(self, file: Entry | None, offset: int, data: memoryview) -> None:
        _write_at(self.path, offset, data)

    def read(self, file: Entry | None, offset: int, size: int) -> bytes:
        return _read_at(self.path, offset, size)


class FolderSink:
    """Writes the bag as files and folders."""

    keeps_all = True

    def __init__(self, root: Path) -> None:
        self.root = root

    def write(self, file: Entry | None, offset: int, data: memoryview) -> None:
        if file:
            _write_at(self.path(file), offset - file.offset, data)

    def read(self, file: Entry | None, offset: int, size: int) -> bytes:
        return _read_at(self.path(file), offset - file.offset, size) if file else b""

    def path(self, entry: Entry) -> Path:
        name = decode_path(entry.path)
        if name.startswith(b"/") or b".." in name.split(b"/"):
            raise ValueError(f"{entry.path} would lie outside its bag")
        return self.root / os.fsdecode(name)

    def remove(self, file: Entry) -> None:
        with suppress(FileNotFoundError), long_paths.shortened(self.path(file)) as (name, folder):
            os.unlink(name, dir_fd=folder)

    def finish(self, entries: Iterable[Entry]) -> None:
        """Create the members that have no content, and then set all modification times."""
        # Links come last, so that nothing is ever written through one.
        entries = sorted(entries, key=lambda entry: entry.kind is EntryKind.LINK)
        for entry in entries:
            path = self.path(entry)
            if entry.kind is EntryKind.FOLDER:
                long_paths.make_folders(path)
            elif entry.kind is EntryKind.LINK:
                long_paths.make_folders(path.parent)
                with long_paths.shortened(path) as (name, folder):
                    os.symlink(os.fsdecode(decode_path(entry.link)), name, dir_fd=folder)
            else:
                _finish_file(path, entry)
        for entry in entries:
            with long_paths.shortened(self.path(entry)) as (name, folder):
                os.utime(name, (entry.mtime, entry.mtime), dir_fd=folder, follow_symlinks=False)


def _finish_file(path: Path, entry: Entry) -> None:
    with _open_to_write(path) as file:
        # Zeros that replaced an unreadable block, and turned out to be right, were not written.
        file.truncate(entry.size)
        if entry.executable:
            mode = os.fstat(file.fileno()).st_mode
            os.fchmod(file.fileno(), mode | (mode & 0o444) >> 2)


def _open_to_write(path: Path) -> FileIO:
    flags = os.O_WRONLY | os.O_CREAT
    try:
        return FileIO(long_paths.descriptor(path, flags), "w")
    except FileNotFoundError:
        long_paths.make_folders(path.parent)
        return FileIO(long_paths.descriptor(path, flags), "w")


def _write_at(path: Path, offset: int, data: memoryview) -> None:
    with _open_to_write(path) as file:
        while data:
            written = os.pwrite(file.fileno(), data, offset)
            data, offset = data[written:], offset + written


def _read_at(path: Path, offset: int, size: int) -> bytes:
    try:
        with long_paths.reader(path) as file:
            file.seek(offset)
            return file.read(size)
    except FileNotFoundError:
        return b""
