"""Lists a recalled bag once, so that any range of its zip or tar can be made without the rest."""

import hashlib
import json
import os
import re
import stat
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from preservation.access.prepared_files import (
    PreparedFile,
    PreparedFileAltered,
    open_prepared,
    write_atomically,
)
from preservation.packages import long_paths
from preservation.packages.entries import Entry, Kind
from preservation.packages.paths import decode_path

_FOLDER, _LINK, _FILE = stat.S_IFDIR | 0o755, stat.S_IFLNK | 0o777, stat.S_IFREG | 0o644
_EXECUTABLE = 0o111
_SEAL = re.compile(rb"([0-9]{1,20}) ([0-9a-f]{64})")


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
        mode = {Kind.FOLDER: _FOLDER, Kind.LINK: _LINK}.get(entry.kind, _FILE)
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
