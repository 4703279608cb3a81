"""Makes small files with the format of large ones, since Siegfried reads all that it is given.

A sparse file of the true size would not do: its holes are scanned, and mapped into memory.
"""

import io
import os
import shutil
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile

from preservation.units import KIB, MIB

END = 4 * MIB  # kept of each end of a large file

_ZIP = b"PK\x03\x04"
_MEMBER_HEAD = 64 * KIB
_BOUNDED = (ZIP_STORED, ZIP_DEFLATED)  # zipfile expands the other methods without limit
_COMPOUND = bytes.fromhex("d0cf11e0a1b11ae1")  # as in .doc and .ppt
_LARGEST_COMPOUND = 128 * MIB  # its directory may lie anywhere, so it is copied whole


def write_stand_in(content: BinaryIO, size: int, path: Path) -> bool:
    """Write a file's abridged version, and return whether that is the whole file."""
    magic = content.read(len(_COMPOUND))
    content.seek(0)
    whole: bool = size <= (_LARGEST_COMPOUND if magic == _COMPOUND else 2 * END)
    if not whole and magic.startswith(_ZIP):
        with suppress(Exception):  # damage takes many forms, and the ends still tell of a zip
            _abridge_zip(content, path)
            return False
        content.seek(0)
    with path.open("wb") as out:
        if whole:
            shutil.copyfileobj(content, out)
        else:
            out.write(content.read(END))
            content.seek(-END, os.SEEK_END)
            out.write(content.read(END))
    return whole


def _abridge_zip(content: BinaryIO, path: Path) -> None:
    """Keep each member's name and beginning, by which office documents are identified."""
    room = 2 * END
    with ZipFile(_Sparing(content)) as whole, ZipFile(path, "w") as abridged:
        # Members that tell the format lie near the top, so they get the room first.
        for member in sorted(whole.infolist(), key=lambda member: member.filename.count("/")):
            head = b""
            if room > 0 and member.compress_type in _BOUNDED:
                with whole.open(member) as opened:
                    head = opened.read(_MEMBER_HEAD)
            room -= len(head)
            abridged.writestr(member.filename, head)


class _Sparing(io.RawIOBase):
    """Refuses a zip directory so long that its list of members would fill the memory."""

    def __init__(self, content: BinaryIO) -> None:
        self._content = content

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        return self._content.seek(offset, whence)

    def read(self, size: int = -1) -> bytes:
        if size > 2 * MIB:
            raise ValueError("The zip has too many members to abridge.")
        return self._content.read(size)
