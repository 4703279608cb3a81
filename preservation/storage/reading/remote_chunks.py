"""How a read-out's bytes cross the bucket: as numbered parcels of marked runs of bytes."""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from preservation.packages.assembly import Trust

_HEADER = struct.Struct(">QQIB")  # copy, offset, length, trust


class Extract(NamedTuple):
    copy: int
    offset: int  # in the packed bag
    data: bytes | memoryview  # empty at the end of a reading
    trust: Trust


def append(parcel: Path, extract: Extract) -> int:
    """Returns the parcel's size."""
    copy, offset, data, trust = extract
    with parcel.open("ab") as file:
        file.write(_HEADER.pack(copy, offset, len(data), trust.value))
        file.write(data)
        return file.tell()


def extracts_in(parcel: Path) -> Iterator[Extract]:
    with parcel.open("rb") as file:
        while header := file.read(_HEADER.size):
            copy, offset, length, trust = _HEADER.unpack(header)
            yield Extract(copy, offset, file.read(length), Trust(trust))
