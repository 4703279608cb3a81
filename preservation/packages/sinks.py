"""Where the bytes of a bag go while it is being put together."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Protocol

from preservation.packages.entries import Entry, Kind
from preservation.packages.paths import decode_path


class Sink(Protocol):
    """Offsets are those of the packed bag. `file` is None for the bytes between files."""

    keeps_all: bool  # if not, it is given only what cannot be hashed as it arrives

    def write(self, file: Entry | None, offset: int, data: memoryview) -> None: ...

    def read(self, file: Entry | None, offset: int, size: int) -> bytes: ...


class PackedSink:
    """The bag as one packed file."""

    def __init__(self, path: Path, *, keeps_all: bool = True) -> None:
        self.path = path
        self.keeps_all = keeps_all

    def write(self, file: Entry | None, offset: int, data: memoryview) -> None:
        _write_at(self.path, offset, data)

    def read(self, file: Entry | None, offset: int, size: int) -> bytes:
        return _read_at(self.path, offset, size)


class FolderSink:
    """The bag as files and folders."""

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

    def finish(self, entries: Iterable[Entry]) -> None:
        """Make what has no content, and then set times, which making things would disturb."""
        # Links come last, so that nothing is ever written through one.
        entries = sorted(entries, key=lambda entry: entry.kind is Kind.LINK)
        for entry in entries:
            if entry.kind is Kind.FOLDER:
                self.path(entry).mkdir(parents=True, exist_ok=True)
            elif entry.kind is Kind.LINK:
                self.path(entry).parent.mkdir(parents=True, exist_ok=True)
                self.path(entry).symlink_to(os.fsdecode(decode_path(entry.link)))
            else:
                # Zeros that stood in for an unreadable block, and proved right, were not written.
                _write_at(self.path(entry), 0, memoryview(b""))
                os.truncate(self.path(entry), entry.size)
        for entry in entries:
            path = self.path(entry)
            if entry.executable and entry.kind is Kind.FILE:
                mode = path.stat().st_mode
                path.chmod(mode | (mode & 0o444) >> 2)
            os.utime(path, (entry.mtime, entry.mtime), follow_symlinks=False)


def _write_at(path: Path, offset: int, data: memoryview) -> None:
    flags = os.O_WRONLY | os.O_CREAT
    try:
        descriptor = os.open(path, flags, 0o666)
    except FileNotFoundError:
        path.parent.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(path, flags, 0o666)
    try:
        while data:
            written = os.pwrite(descriptor, data, offset)
            data, offset = data[written:], offset + written
    finally:
        os.close(descriptor)


def _read_at(path: Path, offset: int, size: int) -> bytes:
    try:
        with path.open("rb") as file:
            file.seek(offset)
            return file.read(size)
    except FileNotFoundError:
        return b""
