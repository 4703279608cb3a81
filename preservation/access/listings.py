"""What a recalled bag holds, noted once, so that any part of its zip or tar can be made alone."""

import json
import os
import stat
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from preservation.units import MIB


class Member(NamedTuple):
    name: str  # from the bag's own folder down
    mode: int
    mtime: int
    size: int = 0
    crc: int = 0
    link: str = ""


def write_listing(bag: Path, advance: Callable[[int], None]) -> int:
    """Each folder comes before its contents, and no link is followed. Returns the bag's size."""
    waiting, size = [bag] if bag.is_dir() else [], 0  # a deletion may have taken it already
    with _listing(bag).open("w") as listing:
        while waiting:
            path = waiting.pop()
            status = path.lstat()
            member = Member(str(path.relative_to(bag.parent)), status.st_mode, int(status.st_mtime))
            if stat.S_ISDIR(member.mode):
                waiting += sorted(path.iterdir(), reverse=True)
            elif stat.S_ISLNK(member.mode):
                # Path.readlink would tidy "./a/" into "a".
                member = member._replace(link=os.readlink(path))  # noqa: PTH115
            else:
                member = member._replace(size=status.st_size, crc=_crc(path, advance))
            size += member.size
            print(json.dumps(member), file=listing)
    return size


def members(bag: Path) -> Iterator[Member]:
    with _listing(bag).open() as listing:
        for line in listing:
            yield Member(*json.loads(line))


def _listing(bag: Path) -> Path:
    return bag.with_name(f"{bag.name}.members")


def _crc(path: Path, advance: Callable[[int], None]) -> int:
    crc = 0
    with path.open("rb") as file:
        while block := file.read(MIB):
            crc = zlib.crc32(block, crc)
            advance(len(block))
    return crc
