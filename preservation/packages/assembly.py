"""Assembles a packed bag from whatever its copies yield, and verifies it by SHA-256."""

import hashlib
from array import array
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from itertools import chain
from typing import Protocol

from preservation.packages.digests import WORTH_A_THREAD, Digest, DigestQueue
from preservation.packages.entries import Entry, EntryKind
from preservation.packages.sinks import Sink
from preservation.ranges import Ranges, overlap
from preservation.units import KIB, MIB

Segment = tuple[range, Entry | None]  # None between files

_WORTH_SKIPPING = 256 * KIB  # a shorter gap lies within blocks that are read anyway


class Segments:
    """A packed bag's files and the tar framing between them, in arrays to save memory."""

    def __init__(self, entries: Iterable[Entry], framed_size: int | None) -> None:
        """Without the size of the whole bag, there are only the files."""
        files = [entry for entry in entries if entry.kind is EntryKind.FILE]
        self.files: list[Entry | None] = [*files]
        self.starts = array("q", (file.offset for file in files))
        self.stops = array("q", (file.offset + file.size for file in files))
        if framed_size is not None:
            self._add_framing(framed_size)

    def __len__(self) -> int:
        return len(self.files)

    def __getitem__(self, number: int) -> Segment:
        return range(self.starts[number], self.stops[number]), self.files[number]

    def around(self, span: range) -> range:
        """Return the numbers of the segments that may hold some of a range."""
        first = max(0, bisect_right(self.starts, span.start) - 1)
        return range(first, bisect_right(self.starts, span.stop - 1))

    def _add_framing(self, size: int) -> None:
        """Put a segment before each file, and one after the last if the bag goes on."""
        edges = array(
            "q", chain([0], chain.from_iterable(zip(self.starts, self.stops, strict=True)))
        )
        self.files = [*chain.from_iterable((None, file) for file in self.files)]
        if edges[-1] < size:
            edges.append(size)
            self.files.append(None)
        self.starts, self.stops = edges[:-1], edges[1:]


class Trust(Enum):
    SURE = auto()  # passed its block checksum
    DOUBTFUL = auto()  # failed it, but the wrong bytes may be in another file
    FILLER = auto()  # replaces what could not be read at all


@dataclass(frozen=True)
class Frame:
    """The size and the seal that verify the bytes between the files: tar's headers and padding."""

    size: int
    seal: str


class Receiver(Protocol):
    """The part of an assembly that a reader of cartridges uses."""

    def wanted(self) -> list[range]: ...

    def accept(self, offset: int, data: bytes | memoryview, trust: Trust) -> None: ...

    def settle(self) -> None: ...


class Assembly:
    """Collects a bag. Give it `wanted()` from one copy, `settle()`, and repeat until `complete`."""

    def __init__(self, entries: Sequence[Entry], sink: Sink, frame: Frame | None = None) -> None:
        """Without a `frame`, only the files among `entries` are wanted."""
        self.entries = entries
        self._sink = sink
        self._frame = frame
        self._segments = Segments(entries, frame.size if frame else None)
        self._pending = bytearray([True]) * len(self._segments)
        self._hashing: DigestQueue[tuple[int, str]] = DigestQueue()  # by segment and SHA-256
        self._sure = Ranges()
        self._first_source = True
        self.found_seal: str | None = None
        self._rewind()

    @property
    def complete(self) -> bool:
        self._compare_digests(wait=True)
        return not any(self._pending)

    @property
    def framed(self) -> bool:
        return all(file for _, file in self._unverified())

    def holes(self) -> list[list[int]]:
        """Return the [start, stop] of each file that is not verified."""
        return [[file.offset, file.offset + file.size] for file in self.failed_files()]

    def failed_files(self) -> list[Entry]:
        return [file for _, file in self._unverified() if file]

    def wanted(self) -> list[range]:
        spans: list[range] = []
        for span, _ in self._unverified():
            if spans and span.start - spans[-1].stop < _WORTH_SKIPPING:
                spans[-1] = range(spans[-1].start, span.stop)
            elif span:
                spans.append(span)
        return spans

    def unsure(self) -> list[list[range]]:
        """Return the ranges that no copy gave as sure, for each unverified file or header."""
        return [gaps for span, _ in self._unverified() if (gaps := self._sure.gaps_in(span))]

    def accept(self, offset: int, data: bytes | memoryview, trust: Trust) -> None:
        """Take bytes in any order. Bytes that come in order are hashed as they pass."""
        given, view = range(offset, offset + len(data)), memoryview(data)
        only_hashes = self._first_source and not self._sink.keeps_all
        hashed_up_to = 0
        for number in self._segments.around(given):
            if only_hashes and number == self._cursor:
                hashed_up_to = self._hash_small_segments(offset, view)
            if number < hashed_up_to:
                continue
            span, file = self._segments[number]
            if not self._pending[number] or not (part := overlap(span, given)):
                continue
            in_order = self._first_source and part.start == self._position
            if in_order:
                self._hash(view[part.start - offset : part.stop - offset])
            else:
                self._file_hash.catch_up()  # it may be long before the rest comes
                self._compare_digests(wait=True)
                if not self._pending[number]:  # a file that has just passed must not be overwritten
                    continue
            if self._sink.keeps_all or not in_order:
                for run in self._improved_by(part, trust):
                    self._sink.write(file, run.start, view[run.start - offset : run.stop - offset])
        if trust is Trust.SURE:
            self._sure.add(given)

    def settle(self) -> None:
        """Verify what has been collected so far."""
        while self._cursor < len(self._segments):
            span, file = self._segments[self._cursor]
            length = min(MIB, span.stop - self._position)
            self._hash(self._sink.read(file, self._position, length).ljust(length, b"\0"))
        self._compare_digests(wait=True)
        self.found_seal = self._seal.hexdigest()
        if self._frame:
            self.prove_frame(self._frame.seal)
        self._first_source = False
        if any(self._pending):
            self._rewind()

    def prove_frame(self, seal: str) -> None:
        """Count the bytes between the files as verified if `settle` gave them this seal."""
        if seal == self.found_seal:
            for number, file in enumerate(self._segments.files):
                self._pending[number] &= file is not None

    def _improved_by(self, part: range, trust: Trust) -> list[range]:
        if trust is Trust.SURE:
            return [part]
        return [] if trust is Trust.FILLER else self._sure.gaps_in(part)

    def _unverified(self) -> Iterator[Segment]:
        self._compare_digests(wait=True)
        return (self._segments[number] for number, pending in enumerate(self._pending) if pending)

    def _rewind(self) -> None:
        self._seal = hashlib.sha256()
        self._file_hash = Digest()
        self._cursor = self._position = 0
        self._move_on()

    def _hash(self, data: bytes | memoryview) -> None:
        (self._file_hash if self._segments.files[self._cursor] else self._seal).update(data)
        self._position += len(data)
        self._move_on()

    def _hash_small_segments(self, offset: int, view: memoryview) -> int:
        """Hash the next segments that are small and whole in `view`, and return where that ends.

        This does what `_hash` does, in a third of the time, which counts with many small files.
        """
        starts, stops, files = self._segments.starts, self._segments.stops, self._segments.files
        number, end = self._cursor, offset + len(view)
        if not offset <= starts[number] == self._position:
            return number
        while number < len(files) and stops[number] <= min(end, starts[number] + WORTH_A_THREAD):
            content = view[starts[number] - offset : stops[number] - offset]
            if file := files[number]:
                if hashlib.sha256(content).hexdigest() == file.sha256:
                    self._pending[number] = False
                self._seal.update(bytes.fromhex(file.sha256))
            else:
                self._seal.update(content)
            number += 1
        self._cursor = number
        self._move_on()
        return number

    def _move_on(self) -> None:
        """Advance past every segment that is hashed to its end, or was verified before."""
        while self._cursor < len(self._segments):
            span, file = self._segments[self._cursor]
            self._position = max(self._position, span.start)
            if self._pending[self._cursor] and self._position < span.stop:
                return
            if file:
                self._hashing.add((self._cursor, file.sha256), self._file_hash)
                self._file_hash = Digest()
                self._compare_digests(wait=False)
                # The seal takes the expected digest, so that a bad file does not fail the frame.
                self._seal.update(bytes.fromhex(file.sha256))
            self._cursor += 1

    def _compare_digests(self, *, wait: bool) -> None:
        """Count as verified each file whose hash has finished and matches, or `wait` for all."""
        for (number, expected), found in self._hashing.finished(wait=wait):
            if found == expected:
                self._pending[number] = False
