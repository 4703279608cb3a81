"""A file or a folder on disk, as the source of a deposit."""

import marshal
import os
import stat
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import NamedTuple

from preservation.packages.entries import Entry, EntryKind
from preservation.packages.limits import Limits
from preservation.packages.no_follow import Reached, names_in, reached
from preservation.packages.paths import encode_path
from preservation.packages.sources import BadFile, Listed, Member, payload_path, unpreservable
from preservation.units import MIB

ENTRY_KINDS = {
    stat.S_IFREG: EntryKind.FILE,
    stat.S_IFDIR: EntryKind.FOLDER,
    stat.S_IFLNK: EntryKind.LINK,
}
_CHANGED = "changed while it was being deposited. Deposit it again once nothing writes to it"


class _Stamp(NamedTuple):
    """The facts about a file that change when it is written to or replaced."""

    mode: int
    inode: int
    size: int
    mtime_ns: int
    ctime_ns: int

    @classmethod
    def of(cls, found: os.stat_result) -> "_Stamp":
        return cls(found.st_mode, found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns)

    @property
    def listed(self) -> Listed:
        kind = ENTRY_KINDS[stat.S_IFMT(self.mode)]
        return Listed(kind, self.size if kind is EntryKind.FILE else 0)


class _Survey(Mapping[bytes, Listed]):
    """Each member's stamp, by name. Stamps are kept as bytes, which takes a third of the memory."""

    def __init__(self) -> None:
        self._stamps: dict[bytes, bytes] = {}

    def add(self, name: bytes, stamp: _Stamp) -> None:
        self._stamps[name] = marshal.dumps(tuple(stamp))

    def stamp(self, name: bytes) -> _Stamp:
        return _Stamp._make(marshal.loads(self._stamps[name]))

    def __getitem__(self, name: bytes) -> Listed:
        return self.stamp(name).listed

    def __contains__(self, name: object) -> bool:
        return name in self._stamps

    def __iter__(self) -> Iterator[bytes]:
        return iter(self._stamps)

    def __len__(self) -> int:
        return len(self._stamps)


class DiskSource:
    """A deposit on disk. The tree is listed first, so most refusals come before a byte is read.

    If `path` itself is a link, it stands for its target. No link below it is followed.
    If `confined`, no link is followed at all, neither `path` nor one that leads to it.
    """

    unpacked_from = ""
    notes: Sequence[str] = ()

    def __init__(self, path: Path, limits: Limits | None = None, *, confined: bool = False) -> None:
        limits = limits or Limits()
        self._name = os.fsencode(path.name)
        self._confined = confined
        self._root = os.fsencode(path if confined else os.path.realpath(path))
        with refusing_unreadable(os.fsencode(path)):
            path.stat(follow_symlinks=not confined)
        self.listing = _Survey()
        self.size = 0
        for below, stamp in self._walk():
            if not below:
                if stat.S_ISLNK(stamp.mode):
                    raise BadFile(self._name, "is a link, and links are not followed")
                self._top = stamp
            if name := self._name_of(below):
                self.listing.add(name, stamp)
                self.size += stamp.listed.size
                limits.check_path(name)
                limits.check_files(self._name, len(self.listing))
                limits.check_size(self._name, self.size)

    def members(self) -> Iterator[Member]:
        yield self._member(b"", self._top)
        for name in () if self.is_lone_file else self.listing:
            yield self._member(b"/" + name, self.listing.stamp(name))
        self.check_unchanged()

    def content(self, name: bytes) -> Iterator[bytes]:
        below = b"" if self.is_lone_file else b"/" + name
        return self._content(below, self.listing.stamp(name))

    def close(self) -> None:
        """Do nothing, since no file stays open between reads."""

    @property
    def is_lone_file(self) -> bool:
        return stat.S_ISREG(self._top.mode)

    def descriptor(self, below: bytes = b"") -> int:
        """Open the lone file, or one below the root. The caller closes it."""
        with self._reach(below) as (name, folder):
            # Since the survey, a link or a pipe may have taken the file's place.
            return os.open(name, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK, dir_fd=folder)

    def _reach(self, below: bytes) -> AbstractContextManager[Reached]:
        path = self._root + below
        return reached(path) if self._confined else nullcontext((path, None))

    def _name_of(self, below: bytes) -> bytes:
        return self._name if self.is_lone_file else below[1:]

    def _walk(self) -> Iterator[tuple[bytes, _Stamp]]:
        """Walk the tree. The root's path is b"", so all others start with a slash."""
        waiting = [b""]
        while waiting:
            below = waiting.pop()
            with refusing_unreadable(self._name + below), self._reach(below) as (name, folder):
                stamp = _Stamp.of(os.lstat(name, dir_fd=folder))
                if stat.S_ISDIR(stamp.mode):
                    names = sorted(names_in(name, folder), reverse=True)
                    waiting += [below + b"/" + each for each in names]
            if (kind := stat.S_IFMT(stamp.mode)) not in ENTRY_KINDS:
                raise unpreservable(self._name + below, kind)
            yield below, stamp

    def _member(self, below: bytes, stamp: _Stamp) -> Member:
        kind = ENTRY_KINDS[stat.S_IFMT(stamp.mode)]
        path = payload_path(self._name_of(below))
        mtime = stamp.mtime_ns // 10**9
        if kind is EntryKind.FILE:
            executable = bool(stamp.mode & stat.S_IXUSR)
            entry = Entry(path, kind, 0, stamp.size, mtime=mtime, executable=executable)
            return Member(entry, self._content(below, stamp))
        with refusing_unreadable(self._name + below), self._reach(below) as (name, folder):
            target = os.readlink(name, dir_fd=folder) if kind is EntryKind.LINK else b""
        return Member(Entry(path, kind, 0, mtime=mtime, link=encode_path(target)))

    def _content(self, below: bytes, stamp: _Stamp) -> Iterator[bytes]:
        with refusing_unreadable(self._name + below):
            descriptor = self.descriptor(below)
            try:
                left = stamp.size
                if _Stamp.of(os.fstat(descriptor)) != stamp:
                    raise BadFile(self._name + below, _CHANGED)
                while left and (chunk := os.read(descriptor, min(left, MIB))):
                    left -= len(chunk)
                    yield chunk
                if left or os.read(descriptor, 1):
                    raise BadFile(self._name + below, _CHANGED)
            finally:
                os.close(descriptor)

    def check_unchanged(self) -> None:
        """Refuse a tree that has changed, since a package must show it as it was at one moment."""
        # Both walks go in the same order, so a name that this one skips has been removed.
        surveyed, removed = iter(self.listing), None
        for below, stamp in self._walk():
            name = below[1:]
            if below and name not in self.listing:
                raise BadFile(self._name + below, _CHANGED)
            before = self.listing.stamp(name) if below else self._top
            # A folder's own stamp is ignored, so that the refusal names the file that changed.
            if stamp != before and not stat.S_ISDIR(stamp.mode & before.mode):
                raise BadFile(self._name + below, _CHANGED)
            while below and (passed := next(surveyed)) != name:
                removed = removed or passed
        if not self.is_lone_file and (removed := removed or next(surveyed, None)):
            raise BadFile(self._name + b"/" + removed, "was removed while it was being deposited")


@contextmanager
def refusing_unreadable(path: bytes) -> Iterator[None]:
    """Turn an `OSError` into a refusal that names the file and the cause."""
    try:
        yield
    except OSError as error:
        raise unreadable(path, error) from error


def unreadable(path: bytes, error: OSError) -> BadFile:
    if isinstance(error, FileNotFoundError):
        return BadFile(path, "does not exist")
    if isinstance(error, NotADirectoryError):
        return BadFile(path, "cannot be reached: a link or a file stands where a folder should")
    return BadFile(path, f"cannot be read: {error.strerror}")
