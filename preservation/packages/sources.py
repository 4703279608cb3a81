"""What every kind of deposit looks like to the packer: a listing, then a stream of members.

A member's *name* is its path below data/objects, as bytes: b"bag/data/a.txt". `opening.py`
chooses the kind of source for a path.
"""

import stat
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, Protocol

from preservation.errors import Rejected
from preservation.packages.entries import Entry, Kind
from preservation.packages.paths import OBJECTS, decode_path, encode_path, readable_path


class BadFile(Rejected):
    """One file, for which the whole deposit is refused."""

    def __init__(self, path: bytes, cause: str) -> None:
        super().__init__(f"{shown(path)} {cause}.")
        self.path = path


class Listed(NamedTuple):
    kind: Kind
    size: int = 0


class Member(NamedTuple):
    entry: Entry  # with no offset or SHA-256 yet
    content: Iterable[bytes] = ()  # exactly `entry.size` bytes, read before the next member

    @property
    def name(self) -> bytes:
        """Empty for data/objects itself."""
        return decode_path(self.entry.path.removeprefix(OBJECTS))[1:]


class Payload(Protocol):
    """As much of a source as packing needs."""

    @property
    def size(self) -> int:
        """How many bytes of content to expect."""

    def members(self) -> Iterator[Member]:
        """The payload, each folder before what it holds. May raise `Rejected` up to the end."""


class Source(Payload, Protocol):
    @property
    def listing(self) -> Mapping[bytes, Listed]:
        """Every member by name, in the order of `members`, without data/objects itself."""

    @property
    def unpacked_from(self) -> str:
        """The kind of archive, such as "zip" or "tar.gz". Empty for a file or a folder."""

    @property
    def notes(self) -> Sequence[str]:
        """What the depositor should know about how it was read."""

    def content(self, name: bytes) -> Iterator[bytes]:
        """One listed file, at any time and at the cost of its own size."""

    def close(self) -> None: ...


def payload_path(name: bytes) -> str:
    return f"{OBJECTS}/{encode_path(name)}" if name else OBJECTS


def unpreservable(name: bytes, file_type: int) -> BadFile:
    what = {stat.S_IFSOCK: "a socket", stat.S_IFIFO: "a named pipe"}.get(file_type, "a device")
    return BadFile(name, f"is {what}, which cannot be preserved")


def shown(name: bytes) -> str:
    return readable_path(encode_path(name))
