"""The protocol that every kind of deposit offers the packer: a listing, then its members.

A member's *name* is its path below data/objects, as bytes: b"bag/data/a.txt". `opening.py`
chooses the kind of source for a path.
"""

import stat
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, Protocol

from preservation.errors import Rejected
from preservation.packages.entries import Entry, EntryKind
from preservation.packages.paths import OBJECTS, decode_path, encode_path, readable_path

_SYSTEM_FILES = {b".ds_store", b"thumbs.db", b"desktop.ini", b"__macosx"}


class BadFile(Rejected):
    """A fault in one file, for which the whole deposit is refused."""

    def __init__(self, path: bytes, cause: str) -> None:
        super().__init__(f"{shown(path)} {cause}.")
        self.path = path


class Listed(NamedTuple):
    kind: EntryKind
    size: int = 0


class Member(NamedTuple):
    entry: Entry  # with no offset or SHA-256 yet
    content: Iterable[bytes] = ()  # exactly `entry.size` bytes, read before the next member

    @property
    def name(self) -> bytes:
        """The path below data/objects, which is empty for data/objects itself."""
        return decode_path(self.entry.path.removeprefix(OBJECTS))[1:]


class Payload(Protocol):
    """The part of a source that packing uses."""

    @property
    def size(self) -> int:
        """The number of bytes of content to expect."""

    def members(self) -> Iterator[Member]:
        """Yield the payload, each folder before its content. It may raise `Rejected` late."""


class Source(Payload, Protocol):
    @property
    def listing(self) -> Mapping[bytes, Listed]:
        """Every member by name, in the order of `members`, without data/objects itself."""

    @property
    def unpacked_from(self) -> str:
        """The kind of archive, such as "zip" or "tar.gz". Empty for a file or a folder."""

    @property
    def notes(self) -> Sequence[str]:
        """Warnings for the depositor about how the deposit was read."""

    def content(self, name: bytes) -> Iterator[bytes]:
        """Read one listed file, at any time, without reading any other."""

    def close(self) -> None: ...


def payload_path(name: bytes) -> str:
    return f"{OBJECTS}/{encode_path(name)}" if name else OBJECTS


def unpreservable(name: bytes, file_type: int) -> BadFile:
    what = {stat.S_IFSOCK: "a socket", stat.S_IFIFO: "a named pipe"}.get(file_type, "a device")
    return BadFile(name, f"is {what}, which cannot be preserved")


def shown(name: bytes) -> str:
    return readable_path(encode_path(name))


def is_system_file(name: bytes) -> bool:
    """Return whether macOS or Windows left this file unasked. It is preserved, but not checked."""
    return any(part in _SYSTEM_FILES or part.startswith(b"._") for part in name.lower().split(b"/"))
