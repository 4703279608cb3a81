"""Identifies the PRONOM format of each deposited file."""

import io
import os
import re
import shutil
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass, field
from functools import cache, partial
from itertools import cycle, islice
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
        return identifier.finish(advance)


@dataclass
class _Batch:
    """Files that go to Siegfried together, and what was found of them."""

    files: list[Entry] = field(default_factory=list)
    size: int = 0  # of the files, or of as much of them as is examined
    formats: list[_Format | None] = field(default_factory=list)  # of each file in turn
    found: Identification = field(default_factory=Identification)  # all but `identified`

    def note(self, file: Entry, result: dict[str, Any]) -> None:
        match = next((m for m in result["matches"] or () if m["id"] != "UNKNOWN"), None)
        if match:
            self.formats.append(_shared_format(match["id"], match["format"], match["version"]))
            self.found.by_extension += "extension only" in match["warning"]
        elif result["errors"] and file.size:
            self.found.cause = result["errors"]
            self.fail(file)
        else:
            self.formats.append(None)

    def fail(self, file: Entry) -> None:
        self.found.failed.append(file)
        self.formats.append(None)

    def add_to(self, whole: Identification) -> None:
        for file, known in zip(self.files, self.formats, strict=True):
            if known:
                whole.identified[file.offset] = file.with_format(*known)
        whole.tool = self.found.tool or whole.tool
        whole.signatures = self.found.signatures or whole.signatures
        whole.cause = self.found.cause or whole.cause
        whole.by_extension += self.found.by_extension
        whole.abridged += self.found.abridged
        whole.failed += self.found.failed


class Identifier:
    """Identifies a bag's files in the background, so that it can begin while they are packed."""

    def __init__(
        self, packed: Path, scratch: Path, flush: Callable[[], None] = lambda: None
    ) -> None:
        """`flush` must bring the bag on disk up to the last entry that was added."""
        self._bag = PackedDeposit(packed, ())
        self._scratch = scratch
        self._flush = flush
        self._batch = _Batch()
        self._threads = [WorkerThread[_Batch]() for _ in range(siegfried.PROCESSES)]
        self._sent = 0  # batches, which go to the threads in turn
        self._failures = 0  # in a row
        self._is_closed = False

    def add(self, entry: Entry) -> None:
        if entry.kind is EntryKind.FILE:
            batch = self._batch
            batch.files.append(entry)
            batch.size += min(entry.size, 2 * END)
            is_full = len(batch.files) == _BATCH_FILES or batch.size >= _BATCH_BYTES
            if is_full or entry.size > 2 * END:
                self._send()

    def finish(self, advance: Callable[[int], None]) -> Identification:
        """Wait for what is found of all the files that were added."""
        if self._batch.files:
            self._send()
        found = Identification()
        for thread in islice(cycle(self._threads), self._sent):
            batch = thread.take()
            batch.add_to(found)
            advance(sum(file.size for file in batch.files))
        return found

    def close(self) -> None:
        """Skip the batches that have not begun, and wait for those that use `scratch`."""
        self._is_closed = True
        for thread in self._threads:
            thread.wait(len(thread))

    def _send(self) -> None:
        self._flush()
        self._threads[self._sent % len(self._threads)].give(partial(self._identify, self._batch))
        self._batch, self._sent = _Batch(), self._sent + 1

    def _identify(self, batch: _Batch) -> _Batch:
        if not self._try(batch.files, batch):
            for file in batch.files:  # one file must not fail its neighbours
                if not self._try([file], batch):
                    batch.fail(file)
        return batch

    def _try(self, files: list[Entry], batch: _Batch) -> bool:
        """Note the files' formats in their batch, or return False if Siegfried gave no answer."""
        if self._is_closed or self._failures >= _GIVE_UP_AFTER:
            return False
        named = {_safe_name(number, file): file for number, file in enumerate(files)}
        try:
            report, abridged = self._ask(named)
        except (siegfried.NoAnswer, OSError) as error:
            batch.found.cause = getattr(error, "strerror", None) or str(error)
            self._failures += 1
            return False
        self._failures = 0
        batch.found.tool = f"Siegfried {report['siegfried']}"
        batch.found.signatures = report["identifiers"][0]["details"]
        batch.found.abridged += abridged
        results = {result["filename"]: result for result in report["files"]}
        for name, file in named.items():
            batch.note(file, results[name])
        return True

    def _ask(self, named: dict[str, Entry]) -> tuple[dict[str, Any], int]:
        """Return Siegfried's report, and the number of files of which it was given only part."""
        bag, excerpts, abridged = str(self._bag.packed.absolute()), [], 0
        with TemporaryDirectory(dir=self._scratch) as folder:
            for name, file in named.items():
                if file.size <= 2 * END:
                    excerpts.append(siegfried.Excerpt(name, bag, file.offset, file.size))
                    continue
                with self._bag.open(file) as content:
                    abridged += not write_abridged(content, file.size, Path(folder, name))
            return siegfried.helper.ask(Path(folder), list(named), excerpts), abridged


@cache
def _shared_format(puid: str, name: str, version: str) -> _Format:
    """Return the same tuple for every file of a format, to save memory."""
    return puid, name, version


def _safe_name(number: int, file: Entry) -> str:
    """Return a name with the file's extension, which is the only part that bears on its format."""
    extension = _EXTENSION.search(file.path)
    return f"{number}{extension[0] if extension else ''}"
