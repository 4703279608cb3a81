"""Identifies the PRONOM format of each deposited file."""

import io
import os
import re
import shutil
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, BinaryIO
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile

from preservation.packages import siegfried
from preservation.packages.entries import Entry, EntryKind
from preservation.packages.packed_deposit import PackedDeposit
from preservation.threads import WorkerThread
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

_Format = tuple[str, str, str]  # PUID, name and version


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
    with closing(Identifier(received.packed, scratch)) as identifier:
        for entry in received.payload:
            identifier.add(entry)
        return identifier.finish(received.payload, advance)


class Identifier:
    """Identifies a bag's files in the background, so that it can begin while they are packed."""

    def __init__(
        self, packed: Path, scratch: Path, flush: Callable[[], None] = lambda: None
    ) -> None:
        """`flush` must bring the bag on disk up to the last entry that was added."""
        self._bag = PackedDeposit(packed, ())
        self._scratch = scratch
        self._flush = flush
        self._batch: list[Entry] = []
        self._batched = 0  # bytes
        self._thread: WorkerThread[int] = WorkerThread()
        self._is_closed = False
        # Until `finish` has waited for it, only the thread uses these.
        self._found = Identification()
        self._formats: list[_Format | None] = []  # of each file in turn
        self._failures = 0  # in a row

    def add(self, entry: Entry) -> None:
        if entry.kind is EntryKind.FILE:
            self._batch.append(entry)
            self._batched += min(entry.size, 2 * END)
            is_full = len(self._batch) == _BATCH_FILES or self._batched >= _BATCH_BYTES
            if is_full or entry.size > 2 * END:
                self._send()

    def finish(self, payload: Sequence[Entry], advance: Callable[[int], None]) -> Identification:
        """Wait for the results. `payload` has the entries that were added, in the same order."""
        if self._batch:
            self._send()
        while self._thread:
            advance(self._thread.take())
        files = (entry for entry in payload if entry.kind is EntryKind.FILE)
        identified = {
            file.offset: file.with_format(*found)
            for file, found in zip(files, self._formats, strict=True)
            if found
        }
        return replace(self._found, identified=identified)

    def close(self) -> None:
        """Skip the batches that have not begun, and wait for the one that uses `scratch`."""
        self._is_closed = True
        self._thread.wait(len(self._thread))

    def _send(self) -> None:
        self._flush()
        self._thread.give(partial(self._identify, self._batch))
        self._batch, self._batched = [], 0

    def _identify(self, batch: list[Entry]) -> int:
        if not self._try(batch):
            for file in batch:  # one file must not fail its neighbours
                if not self._try([file]):
                    self._found.failed.append(file)
                    self._formats.append(None)
        return sum(file.size for file in batch)

    def _try(self, files: list[Entry]) -> bool:
        """Record the files' formats, or return False if Siegfried gave no answer."""
        if self._is_closed or self._failures >= _GIVE_UP_AFTER:
            return False
        named = {_safe_name(number, file): file for number, file in enumerate(files)}
        try:
            report = self._ask(named)
        except (siegfried.NoAnswer, OSError) as error:
            self._found.cause = getattr(error, "strerror", None) or str(error)
            self._failures += 1
            return False
        self._failures = 0
        self._found.tool = f"Siegfried {report['siegfried']}"
        self._found.signatures = report["identifiers"][0]["details"]
        results = {result["filename"]: result for result in report["files"]}
        self._formats += [self._format_of(file, results[name]) for name, file in named.items()]
        return True

    def _ask(self, named: dict[str, Entry]) -> dict[str, Any]:
        bag, excerpts, abridged = str(self._bag.packed.absolute()), [], 0
        with TemporaryDirectory(dir=self._scratch) as folder:
            for name, file in named.items():
                if file.size <= 2 * END:
                    excerpts.append(siegfried.Excerpt(name, bag, file.offset, file.size))
                    continue
                with self._bag.open(file) as content:
                    abridged += not write_abridged(content, file.size, Path(folder, name))
            report = siegfried.helper.ask(Path(folder), list(named), excerpts)
        self._found.abridged += abridged
        return report

    def _format_of(self, file: Entry, result: dict[str, Any]) -> _Format | None:
        for match in result["matches"] or ():
            if match["id"] != "UNKNOWN":
                self._found.by_extension += "extension only" in match["warning"]
                return _shared_format(match["id"], match["format"], match["version"])
        if result["errors"] and file.size:
            self._found.failed.append(file)
            self._found.cause = result["errors"]
        return None


@cache
def _shared_format(puid: str, name: str, version: str) -> _Format:
    """Return the same tuple for every file of a format, to save memory."""
    return puid, name, version


def _safe_name(number: int, file: Entry) -> str:
    """Return a name with the file's extension, which is the only part that bears on its format."""
    extension = _EXTENSION.search(file.path)
    return f"{number}{extension[0] if extension else ''}"
