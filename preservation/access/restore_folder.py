"""Writes a restored bag to a hidden folder, and notices if another program changes that folder.

An assembly hashes the bytes that pass through it. Only reading them back shows what the disk holds.
"""

import errno
import os
import stat
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from preservation.errors import Rejected, Unfinished
from preservation.packages import long_paths
from preservation.packages.digests import Digest, DigestQueue
from preservation.packages.disk import ENTRY_KINDS
from preservation.packages.entries import Entry, EntryKind
from preservation.packages.paths import decode_path, deposited_name
from preservation.packages.sinks import FolderSink
from preservation.units import MIB

# What the system says when something is missing, or something else has taken its place.
_CHANGED_BY_OTHERS = (
    errno.ENOENT,
    errno.ENOTDIR,
    errno.EISDIR,
    errno.EEXIST,
    errno.ELOOP,
    errno.ESTALE,
)


class DestinationChanged(Unfinished):
    """Something else removed or changed the files while they were being restored."""

    def __init__(self, root: Path, entry: Entry | None = None) -> None:
        what = f"{deposited_name(entry.path)} in" if entry else "The folder"
        super().__init__(
            f"{what} {root.parent} was removed or changed while it was being restored. "
            "The archive's copies are not at fault. Restore it again, to a folder that nothing "
            "else writes to, on a disk that tells upper case from lower."
        )
        self.root = root


class CheckedSink(FolderSink):
    """Writes a bag's files, and raises `DestinationChanged` if one's length changes meanwhile.

    An assembly would otherwise read zeros from that file, and take the copies for damaged.
    """

    def __init__(self, root: Path) -> None:
        super().__init__(root)
        self.received = 0  # bytes
        self._lengths: dict[str, int] = {}

    def write(self, file: Entry | None, offset: int, data: memoryview) -> None:
        if file:
            with self.reporting_changes(file):
                length = self._checked_length(file)
                super().write(file, offset, data)
            self._lengths[file.path] = max(length, offset - file.offset + len(data))
        self.received += len(data)

    def read(self, file: Entry | None, offset: int, size: int) -> bytes:
        with self.reporting_changes(file):
            data = super().read(file, offset, size)
            if file and file.path in self._lengths:
                self._checked_length(file)
        return data

    def remove(self, file: Entry) -> None:
        self._lengths.pop(file.path, None)
        super().remove(file)

    def finish_and_verify(self, entries: Sequence[Entry], advance: Callable[[int], None]) -> None:
        """Finish the bag, and read every file back to compare its SHA-256."""
        with self.reporting_changes():
            self._require_root()
            self.finish(entries)
            stamps = self._verify(entries, advance)
            # Reading the later files took time, in which the earlier ones may have been touched.
            for entry, stamp in zip(entries, stamps, strict=True):
                if stamp != _stamp(long_paths.status(self.path(entry))):
                    self._verify([entry], lambda size: None)

    def move_to(self, destination: Path) -> None:
        """Move the bag into place. If one is there, add what it lacks and replace nothing."""
        with self.reporting_changes():
            for ours, theirs in _additions(self.root, destination):
                long_paths.move(ours, theirs)

    @contextmanager
    def reporting_changes(self, entry: Entry | None = None) -> Iterator[None]:
        """Turn the system's errors about a missing or replaced file into `DestinationChanged`."""
        try:
            yield
        except OSError as error:
            if error.errno in _CHANGED_BY_OTHERS:
                raise DestinationChanged(self.root, entry) from error
            raise

    def _checked_length(self, file: Entry) -> int:
        if file.path not in self._lengths:
            self._require_root()
            return 0
        found = long_paths.status(self.path(file))
        if not found or found.st_size != self._lengths[file.path]:
            raise DestinationChanged(self.root, file)
        return found.st_size

    def _require_root(self) -> None:
        """Make the bag's folder once, and never the one above, which may have been unmounted."""
        if not self.root.is_dir():
            if self._lengths or not self.root.parent.is_dir():
                raise DestinationChanged(self.root)
            self.root.mkdir()

    def _verify(self, entries: Iterable[Entry], advance: Callable[[int], None]) -> Sequence[int]:
        """Verify entries on disk, and return the `_stamp` that each had before it was read."""
        stamps, hashing = array("q"), DigestQueue[Entry]()
        for entry in entries:
            found = long_paths.status(path := self.path(entry))
            if not found or ENTRY_KINDS.get(stat.S_IFMT(found.st_mode)) != entry.kind:
                raise DestinationChanged(self.root, entry)
            if entry.link and os.fsencode(long_paths.link_target(path)) != decode_path(entry.link):
                raise DestinationChanged(self.root, entry)
            if entry.kind is EntryKind.FILE:
                hashing.add(entry, _digest(path, advance))
                self._compare(hashing.finished())
            stamps.append(_stamp(found))
        self._compare(hashing.finished(wait=True))
        return stamps

    def _compare(self, digests: Iterable[tuple[Entry, str]]) -> None:
        for entry, sha256 in digests:
            if sha256 != entry.sha256:
                raise DestinationChanged(self.root, entry)


def _stamp(found: os.stat_result | None) -> int:
    """Return a number that changes whenever the file is written or replaced."""
    return hash(found and (found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns))


def _digest(path: Path, advance: Callable[[int], None] = lambda size: None) -> Digest:
    digest = Digest()
    with long_paths.reader(path) as file:
        while block := file.read(MIB):
            digest.update(block)
            advance(len(block))
    return digest


def _additions(source: Path, destination: Path) -> list[tuple[Path, Path]]:
    """Return each file or folder of `source` that `destination` lacks, and its place there."""
    moves, waiting = [], [(source, destination)]
    while waiting:
        ours, theirs = waiting.pop()
        mine, found = long_paths.status(ours), long_paths.status(theirs)
        if not (mine and found):
            moves.append((ours, theirs))
        elif stat.S_ISDIR(mine.st_mode) and stat.S_ISDIR(found.st_mode):
            waiting += [(item, theirs / item.name) for item in long_paths.children(ours)]
        elif _content(ours, mine) != _content(theirs, found):
            raise Rejected(f"{theirs} exists and differs. Move it away, or restore somewhere else.")
    return moves


def _content(path: Path, found: os.stat_result) -> tuple[int, str]:
    """Return a value that is equal for two items with the same type and content."""
    kind = stat.S_IFMT(found.st_mode)
    if kind == stat.S_IFLNK:
        return kind, long_paths.link_target(path)
    return kind, _digest(path).hexdigest() if kind == stat.S_IFREG else ""
