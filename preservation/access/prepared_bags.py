"""Lists a recalled bag, and verifies each block of its files before it is sent.

The listing lets any range of a zip or tar be made without the rest. A file's SHA-256 verifies only
the whole file, so one pass checks that and writes each block's SHA-256 to a file beside the bag.
A file of one block needs no such list.
"""

import errno
import hashlib
import json
import os
import re
import stat
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, NamedTuple
from uuid import uuid4

from preservation.errors import Unfinished
from preservation.packages import long_paths
from preservation.packages.digests import Digest
from preservation.packages.entries import Entry, EntryKind
from preservation.packages.paths import decode_path
from preservation.packages.sources import shown
from preservation.units import MIB

_FOLDER, _LINK, _FILE = stat.S_IFDIR | 0o755, stat.S_IFLNK | 0o777, stat.S_IFREG | 0o644
_EXECUTABLE = 0o111
_SEAL = re.compile(rb"([0-9]{1,20}) ([0-9a-f]{64})")

_BLOCK = MIB  # the lists of digests on disk depend on it, so it cannot change
_DIGEST = 32
_OUT_OF_RESOURCES = (errno.EMFILE, errno.ENFILE, errno.ENOMEM)  # these say nothing of the file


class PreparedFileAltered(Unfinished):
    """A file of a prepared download is no longer what was prepared."""

    def __init__(self, bag: Path, path: Path, fault: str) -> None:
        name = str(path).removeprefix(f"{bag.parent}/").removeprefix(f"{bag.name}/")
        super().__init__(f"{shown(os.fsencode(name))} {fault}.")
        self.bag = bag


@dataclass(frozen=True)
class PreparedFile:
    """A file of a recalled bag, with the size and SHA-256 that it must have."""

    bag: Path
    path: Path
    size: int
    sha256: str

    def verify(self, advance: Callable[[int], None] = lambda size: None) -> int:
        """Verify the whole file's SHA-256, write those of its blocks, and return its CRC-32."""
        whole, digests, crc = Digest(), bytearray(), 0
        for block in self._unverified_blocks(range(self.size)):
            whole.update(block)
            crc = zlib.crc32(block, crc)
            if self.size > _BLOCK:
                digests += hashlib.sha256(block).digest()
            advance(len(block))
        if whole.hexdigest() != self.sha256:
            raise self._mismatch()
        if digests:
            with write_atomically(self._digests_path) as file:
                file.write(digests)
        return crc

    def blocks(self, span: range) -> Iterator[bytes]:
        """Yield the bytes of `span`. A wrong block raises `PreparedFileAltered` instead."""
        if self.size > _BLOCK and not self._digests_path.exists():  # 1.0.0 made none
            self.verify()
        starts = range(span.start - span.start % _BLOCK, span.stop, _BLOCK)
        read = self._unverified_blocks(range(starts.start, span.stop))
        for start, block in zip(starts, read, strict=True):
            if hashlib.sha256(block).digest() != self._digest_at(start):
                raise self._mismatch()
            yield block[max(0, span.start - start) : span.stop - start]

    @property
    def _digests_path(self) -> Path:
        return self.bag.with_name(f"{self.bag.name}.{self.sha256}")

    def _digest_at(self, start: int) -> bytes:
        if self.size <= _BLOCK:
            return bytes.fromhex(self.sha256)
        with open_prepared(self.bag, self._digests_path) as file:
            return os.pread(file.fileno(), _DIGEST, start // _BLOCK * _DIGEST)

    def _unverified_blocks(self, span: range) -> Iterator[bytes]:
        """Yield each whole block that starts in `span`."""
        with open_prepared(self.bag, self.path) as file:
            file.seek(span.start)
            for start in span[::_BLOCK]:
                yield file.read(min(_BLOCK, self.size - start))

    def _mismatch(self) -> PreparedFileAltered:
        return PreparedFileAltered(self.bag, self.path, "no longer matches its SHA-256")


@contextmanager
def open_prepared(bag: Path, path: Path) -> Iterator[BinaryIO]:
    """Open a file of a prepared bag. One that cannot be read counts as altered."""
    try:
        with long_paths.reader(path) as file:
            yield file
    except OSError as error:
        if error.errno in _OUT_OF_RESOURCES:
            raise
        fault = f"cannot be read: {error.strerror or error}"
        raise PreparedFileAltered(bag, path, fault) from error


@contextmanager
def write_atomically(path: Path) -> Iterator[BinaryIO]:
    """Write a file so that no other request sees a part of it."""
    draft = path.with_name(f"{path.name}.{uuid4().hex}")
    try:
        with draft.open("wb") as file:
            yield file
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


class BagMember(NamedTuple):
    """A file, folder or link in a bag's listing."""

    name: str  # from the bag's own folder down
    mode: int
    mtime: int
    size: int = 0
    crc: int = 0
    link: str = ""
    sha256: str = ""


def write_listing(
    bag: Path, advance: Callable[[int], None], entries: Iterable[Entry] | None = None
) -> int:
    """Write a bag's listing, each folder before its contents, and return the bag's size.

    Given the catalogue's `entries`, it lists those, verifies every file, and seals the listing with
    its SHA-256. Without them, it lists whatever is on disk.
    """
    found = _found_in(bag) if entries is None else _described_by(bag, entries)
    digest, size = hashlib.sha256(), 0
    with write_atomically(_listing(bag)) as listing:
        for member in sorted(found, key=lambda member: member.name.replace("/", "\0")):
            crc = 0
            if member.size:
                file = PreparedFile(bag, bag.parent / member.name, member.size, member.sha256)
                crc = file.verify(advance)
            line = f"{json.dumps(member._replace(crc=crc))}\n".encode()
            listing.write(line)
            digest.update(line)
            size += member.size
        length = listing.tell()
    if entries is not None:
        with write_atomically(_seal(bag)) as seal:
            seal.write(f"{length} {digest.hexdigest()}".encode())
    return size


def sealed_listing(bag: Path) -> PreparedFile | None:
    """Return the listing as a file that is verified as it is read, or None if it has no seal."""
    if not _seal(bag).exists():
        return None
    with open_prepared(bag, _seal(bag)) as file:
        if not (seal := _SEAL.fullmatch(file.read(100))):
            raise PreparedFileAltered(bag, _seal(bag), "is damaged")
    return PreparedFile(bag, _listing(bag), int(seal[1]), seal[2].decode())


def members(bag: Path) -> Iterator[BagMember]:
    return (BagMember(*json.loads(line)) for line in _lines(bag))


def _lines(bag: Path) -> Iterator[bytes]:
    if not (listing := sealed_listing(bag)):
        with open_prepared(bag, _listing(bag)) as file:
            yield from file
        return
    rest = b""
    for block in listing.blocks(range(listing.size)):
        *lines, rest = (rest + block).split(b"\n")
        yield from lines


def _described_by(bag: Path, entries: Iterable[Entry]) -> Iterable[BagMember]:
    """Return the members from the catalogue alone, so a bag prepared again gives the same bytes."""
    found: dict[str, BagMember] = {}
    for entry in entries:
        name = f"{bag.name}/{os.fsdecode(decode_path(entry.path))}"
        mode = {EntryKind.FOLDER: _FOLDER, EntryKind.LINK: _LINK}.get(entry.kind, _FILE)
        mode |= _EXECUTABLE if entry.executable else 0
        link = os.fsdecode(decode_path(entry.link))
        found[name] = BagMember(name, mode, entry.mtime, entry.size, 0, link, entry.sha256)
        while (name := name.rpartition("/")[0]) and name not in found:
            found[name] = BagMember(name, _FOLDER, entry.mtime)
    return found.values()


def _found_in(bag: Path) -> Iterator[BagMember]:
    waiting = [bag]
    while waiting:
        if not (status := long_paths.status(path := waiting.pop())):
            continue
        member = BagMember(str(path.relative_to(bag.parent)), status.st_mode, int(status.st_mtime))
        if stat.S_ISDIR(member.mode):
            waiting += long_paths.children(path)
        elif stat.S_ISLNK(member.mode):
            member = member._replace(link=long_paths.link_target(path))
        else:
            with long_paths.reader(path) as file:
                sha256 = hashlib.file_digest(file, "sha256").hexdigest()
            member = member._replace(size=status.st_size, sha256=sha256)
        yield member


def _listing(bag: Path) -> Path:
    return bag.with_name(f"{bag.name}.members")


def _seal(bag: Path) -> Path:
    return bag.with_name(f"{bag.name}.seal")
