"""Identifies the PRONOM format of each deposited file."""

import io
import os
import re
import shutil
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, BinaryIO
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile

from preservation.packages import siegfried
from preservation.packages.entries import Entry, EntryKind
from preservation.packages.packed_deposit import PackedDeposit
from preservation.units import KIB, MIB

END = 4 * MIB  # how much is kept of each end of a large file
_ZIP = b"PK\x03\x04"
_MEMBER_HEAD = 64 * KIB
_BOUNDED = (ZIP_STORED, ZIP_DEFLATED)  # zipfile expands the other methods without limit
_COMPOUND = bytes.fromhex("d0cf11e0a1b11ae1")  # as in .doc and .ppt
_LARGEST_COMPOUND = 128 * MIB  # its directory may lie anywhere, so it is copied whole

_BATCH_FILES = 500
_BATCH_BYTES = 16 * MIB
_GIVE_UP_AFTER = 4  # failures in a row
_EXTENSION = re.compile(r"\.[!-\-0-~]{1,32}\Z")  # printable ASCII, without dots or slashes


def write_abridged(content: BinaryIO, size: int, path: Path) -> bool:
    """Copy a file to `path`, keeping only what identifies a large one. Return whether it is whole.

    Siegfried reads all that it is given. A sparse file of the true size would not help, since its
    holes are scanned and mapped into memory.
    """
    magic = content.read(len(_COMPOUND))
    content.seek(0)
    whole: bool = size <= (_LARGEST_COMPOUND if magic == _COMPOUND else 2 * END)
    if not whole and magic.startswith(_ZIP):
        with suppress(Exception):  # damage takes many forms, and the ends still identify a zip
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
    with ZipFile(_BoundedReader(content)) as whole, ZipFile(path, "w") as abridged:
        # Members that show the format lie near the top, so they get the room first.
        for member in sorted(whole.infolist(), key=lambda member: member.filename.count("/")):
            head = b""
            if room > 0 and member.compress_type in _BOUNDED:
                with whole.open(member) as opened:
                    head = opened.read(_MEMBER_HEAD)
            room -= len(head)
            abridged.writestr(member.filename, head)


class _BoundedReader(io.RawIOBase):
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


@dataclass
class Identification:
    tool: str = ""
    signatures: str = ""
    identified: dict[int, Entry] = field(default_factory=dict)  # by offset, with their formats
    by_extension: int = 0  # of those identified
    abridged: int = 0
    failed: list[Entry] = field(default_factory=list)  # unlike unknown files, never examined
    cause: str = ""  # of the latest failure


def identify(
    received: PackedDeposit, scratch: Path, advance: Callable[[int], None]
) -> Identification:
    found, failures = Identification(), 0
    for batch in _batches(received.payload):
        attempts = [batch]
        for files in attempts:
            if failures < _GIVE_UP_AFTER and _identify_batch(received, files, scratch, found):
                failures = 0
            elif files is batch:
                failures += 1
                attempts += [[file] for file in batch]  # one file must not fail its neighbours
                continue
            else:
                failures += 1
                found.failed += files
            advance(sum(file.size for file in files))
    return found


def _batches(payload: Sequence[Entry]) -> Iterator[list[Entry]]:
    batch: list[Entry] = []
    size = 0
    for entry in payload:
        if entry.kind is EntryKind.FILE:
            batch.append(entry)
            size += min(entry.size, 2 * END)
            if len(batch) == _BATCH_FILES or size >= _BATCH_BYTES or entry.size > 2 * END:
                yield batch
                batch, size = [], 0
    if batch:
        yield batch


def _identify_batch(
    received: PackedDeposit, files: list[Entry], scratch: Path, found: Identification
) -> bool:
    named = {}  # by a safe name with the same extension, the only part that bears on the format
    for number, file in enumerate(files):
        extension = _EXTENSION.search(file.path)
        named[f"{number}{extension[0] if extension else ''}"] = file
    abridged = 0
    try:
        with TemporaryDirectory(dir=scratch) as folder:
            for name, file in named.items():
                with received.open(file) as content:
                    abridged += not write_abridged(content, file.size, Path(folder, name))
            report = siegfried.helper.ask(Path(folder), list(named))
    except (siegfried.NoAnswer, OSError) as error:
        found.cause = getattr(error, "strerror", None) or str(error)
        return False
    found.tool = f"Siegfried {report['siegfried']}"
    found.signatures = report["identifiers"][0]["details"]
    found.abridged += abridged
    for result in report["files"]:
        _record_result(found, named[result["filename"]], result)
    return True


def _record_result(found: Identification, file: Entry, result: dict[str, Any]) -> None:
    if match := next((m for m in result["matches"] or () if m["id"] != "UNKNOWN"), None):
        puid, name, version = (sys.intern(match[key]) for key in ("id", "format", "version"))
        found.identified[file.offset] = replace(
            file, puid=puid, format_name=name, format_version=version
        )
        found.by_extension += "extension only" in match["warning"]
    elif result["errors"] and file.size:
        found.failed.append(file)
        found.cause = result["errors"]
