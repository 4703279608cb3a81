"""What every kind of deposit looks like to the packer: a stream of members."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple, Protocol

from preservation.errors import Rejected
from preservation.packages.entries import Entry
from preservation.packages.paths import encode_path, readable_path


class BadFile(Rejected):
    """One file, for which the whole deposit is refused."""

    def __init__(self, path: bytes, cause: str) -> None:
        super().__init__(f"{shown(path)} {cause}.")
        self.path = path


class Member(NamedTuple):
    entry: Entry  # with no offset or SHA-256 yet
    content: Iterable[bytes] = ()  # exactly `entry.size` bytes, read before the next member


class Source(Protocol):
    @property
    def size(self) -> int:
        """How many bytes of content to expect."""

    def members(self) -> Iterator[Member]:
        """The payload, each folder before what it holds. May raise `Rejected` up to the end."""


def shown(name: bytes) -> str:
    return readable_path(encode_path(name))
