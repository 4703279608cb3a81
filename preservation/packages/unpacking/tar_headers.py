"""Reads the headers of a tar: ustar blocks, GNU long names, pax records and sparse maps.

`tarfile` decodes each ustar block. Its own reader is not used, because it forgets how many bytes a
sparse member holds, passes over a pax record that it cannot parse, and sets no limits.
"""

import math
import re
import tarfile
from array import array
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

from preservation.packages.sources import BadFile
from preservation.packages.tar_format import BLOCK
from preservation.packages.unpacking.tree import IMPOSSIBLE_HEADER, Tree
from preservation.units import MIB

ReadAt = Callable[[int, int], bytes]  # offset and size
Extent = tuple[int, int]  # offset in the file, and length

_LARGEST_FILE = 2**63 - 1
_LONG = {tarfile.GNUTYPE_LONGNAME: b"path", tarfile.GNUTYPE_LONGLINK: b"linkpath"}
_EXTENDED = (*_LONG, tarfile.XHDTYPE, tarfile.SOLARIS_XHDTYPE, tarfile.XGLTYPE)
_KEPT = (b"path", b"linkpath", b"size", b"mtime")
_SPARSE = b"GNU.sparse."
_RECORD = re.compile(rb"([0-9]{1,20}) ([^=]+)=")
_NUMBER = re.compile(rb"[0-9]{1,20}")
_LONGEST_NUMBER = 100
# Where the old GNU format keeps its map. Each run of entries is followed by a "more" flag.
_ENTRY = 24
_FIRST_ENTRIES, _LATER_ENTRIES = range(386, 482, _ENTRY), range(0, 504, _ENTRY)
_REAL_SIZE = slice(483, 495)


@dataclass(frozen=True, slots=True)
class Header:
    """What all the headers of one member say."""

    type: bytes
    name: bytes
    link: bytes
    mode: int
    mtime: int
    size: int  # of the whole file
    start: int  # of its stored bytes, in the tar
    extents: Iterable[int]  # offset, length, offset, length...


@dataclass
class _Extensions:
    """What the extended headers before one member say."""

    long: dict[bytes, bytes] = field(default_factory=dict)
    pax: dict[bytes, bytes] = field(default_factory=dict)
    sparse: dict[bytes, bytes] = field(default_factory=dict)  # without the "GNU.sparse."
    offsets: list[bytes] = field(default_factory=list)  # format 0.0 repeats these two keys
    lengths: list[bytes] = field(default_factory=list)

    def add(self, records: Iterable[tuple[bytes, bytes]]) -> None:
        for key, value in records:
            if key in _KEPT:
                self.pax[key] = value
            elif key == _SPARSE + b"offset":
                self.offsets.append(value)
            elif key == _SPARSE + b"numbytes":
                self.lengths.append(value)
            elif key.startswith(_SPARSE):
                self.sparse[key.removeprefix(_SPARSE)] = value


class HeaderReader:
    """Reads a tar's headers in order, and counts their sizes and fields against the limits."""

    def __init__(self, read_at: ReadAt, tree: Tree) -> None:
        self.offset = 0  # of the next block
        self._read_at = read_at
        self._tree = tree
        self._global: dict[bytes, bytes] = {}

    def next(self) -> Header | None:
        """Return the next member's header, or None at the end marker."""
        first, extensions = self.offset, _Extensions()
        while True:
            at, block = self.offset, self._take(BLOCK)
            if at == first and not any(block):
                return None
            try:
                info = tarfile.TarInfo.frombuf(block, "latin-1", "strict")
            except tarfile.HeaderError:
                raise _unreadable(at) from None
            if info.type not in _EXTENDED:
                return self._member(info, block, extensions)
            self._tree.count_header_fields(1)
            self._tree.limits.check_header_size(self._tree.archive, at - first + info.size)
            content = self._take(_not_negative(info.size))
            if info.type in _LONG:
                extensions.long[_LONG[info.type]] = content.partition(b"\0")[0]
            elif info.type == tarfile.XGLTYPE:
                self._global |= {k: v for k, v in self._records(content, at) if k in _KEPT}
                first = self.offset if at == first else first  # no member need follow it
            else:
                extensions.add(self._records(content, at))

    def _take(self, size: int) -> bytes:
        if len(content := self._read_at(self.offset, size)) < size:
            raise EOFError
        self._skip(size)
        return content

    def _skip(self, size: int) -> None:
        self.offset += size + -size % BLOCK

    def _records(self, content: bytes, header_at: int) -> Iterator[tuple[bytes, bytes]]:
        """Yield the key and value of each pax record: "LENGTH KEY=VALUE" and a line feed."""
        content, at, previous = content.rstrip(b"\0"), 0, b""
        while at < len(content):
            if not (match := _RECORD.match(content, at)):
                raise _unreadable(header_at)
            at += int(match[1])
            if at <= match.end() or content[at - 1 : at] != b"\n":
                raise _unreadable(header_at)
            if match[2] == _SPARSE + b"offset":
                self._tree.count_sparse_parts(1)
            elif (previous, match[2]) != (_SPARSE + b"offset", _SPARSE + b"numbytes"):
                self._tree.count_header_fields(1)
            previous = match[2]
            yield match[2], content[match.end() : at - 1]

    def _member(self, info: tarfile.TarInfo, block: bytes, extensions: _Extensions) -> Header:
        given = self._global | extensions.long | extensions.pax  # an empty value means "not given"
        name = extensions.sparse.get(b"name") or given.get(b"path") or info.name.encode("latin-1")
        link = given.get(b"linkpath") or info.linkname.encode("latin-1")
        self._tree.check_raw_path(name)
        try:
            stored = _not_negative(int(_short(given.get(b"size")) or info.size))
            mtime = math.floor(float(_short(given.get(b"mtime")) or info.mtime))
        except (ValueError, OverflowError):
            raise BadFile(name, IMPOSSIBLE_HEADER) from None
        kind = info.type
        if block[156:157] == tarfile.AREGTYPE and given.get(b"path"):
            # A v7 folder is known by its slash, and the block holds only the start of this name.
            kind = tarfile.DIRTYPE if name.endswith(b"/") else tarfile.REGTYPE
        if kind in tarfile.SUPPORTED_TYPES and kind not in tarfile.REGULAR_TYPES:
            stored = 0
        size, extents = stored, [(0, stored)]
        if kind == tarfile.GNUTYPE_SPARSE:
            size, extents = _octal(name, block[_REAL_SIZE]), self._old_map(name, block)
        elif extensions.sparse or extensions.offsets or extensions.lengths:
            before = self.offset
            size, extents = self._pax_map(name, extensions, stored)
            stored -= self.offset - before
        flat = checked_extents(name, extents, size, stored)
        header = Header(kind, name, link, info.mode, mtime, size, self.offset, flat)
        self._skip(stored)
        return header

    def _old_map(self, name: bytes, block: bytes) -> list[Extent]:
        extents, places = [], _FIRST_ENTRIES
        while True:
            for at in places:
                if any(entry := block[at : at + _ENTRY]):
                    extents.append((_octal(name, entry[:12]), _octal(name, entry[12:])))
            self._tree.count_sparse_parts(len(places))
            if not block[places.stop]:
                return extents
            block, places = self._take(BLOCK), _LATER_ENTRIES

    def _pax_map(self, name: bytes, given: _Extensions, stored: int) -> tuple[int, list[Extent]]:
        """Return the file's size and its map, in sparse format 0.0, 0.1 or 1.0."""
        facts, offsets, lengths = given.sparse, given.offsets, given.lengths
        version = facts.get(b"major", b"0"), facts.get(b"minor", b"0")
        if version not in ((b"0", b"0"), (b"0", b"1"), (b"1", b"0")):
            raise bad_map(name, "is in an unknown format")
        if version[0] == b"1":
            numbers = self._leading_map(name, stored)
            offsets, lengths = numbers[::2], numbers[1::2]
        elif listed := facts.get(b"map"):
            self._tree.count_sparse_parts(listed.count(b",") // 2 + 1)
            numbers = listed.split(b",")
            offsets, lengths = numbers[::2], numbers[1::2]
        count = _decimal(name, facts[b"numblocks"]) if b"numblocks" in facts else len(offsets)
        if not count == len(offsets) == len(lengths):
            raise bad_map(name, "does not have as many parts as it says")
        size = _decimal(name, facts.get(b"realsize") or facts.get(b"size", b""))
        pairs = zip(offsets, lengths, strict=True)
        return size, [(_decimal(name, at), _decimal(name, length)) for at, length in pairs]

    def _leading_map(self, name: bytes, stored: int) -> list[bytes]:
        """Return the numbers of format 1.0, which lie a line each before the member's bytes."""
        start, count, rest = self.offset, None, b""
        lines: list[bytes] = []
        while count is None or len(lines) <= 2 * count:
            self._tree.limits.check_header_size(name, self.offset - start)
            if self.offset + BLOCK > start + stored:
                raise bad_map(name, "is longer than the member")
            *whole, rest = (rest + self._take(BLOCK)).split(b"\n")
            if not whole:
                raise bad_map(name, "cannot be read")
            lines += whole
            if count is None:
                count = _decimal(name, lines[0])
                self._tree.count_sparse_parts(count)
        return lines[1 : 2 * count + 1]


def checked_extents(
    name: bytes, extents: Iterable[Extent], size: int, stored: int
) -> Iterable[int]:
    """Return the map as offset, length, offset, length..., if it fits the member exactly.

    `size` is that of the whole file, and `stored` is how much of it the tar holds.
    """
    flat, end, claimed = array("q"), 0, 0
    for offset, length in extents:
        if offset + length > min(size, _LARGEST_FILE):
            raise bad_map(name, f"reaches past the file's {size:,} bytes")
        if length:
            if offset < end:
                raise bad_map(name, "has parts that overlap or are out of order")
            flat.extend((offset, length))
            end, claimed = offset + length, claimed + length
    if claimed != stored:
        raise bad_map(name, f"claims {claimed:,} bytes, but the member holds {stored:,}")
    return flat


def expanded(read_at: ReadAt, start: int, size: int, flat: Iterable[int]) -> Iterator[bytes]:
    """Yield a file of `size` bytes, whose stored parts lie one after another from `start`."""
    numbers, at = iter(flat), 0
    for offset, length in zip(numbers, numbers, strict=True):
        yield from _zeros(offset - at)
        for done in range(0, length, MIB):
            wanted = min(MIB, length - done)
            if len(chunk := read_at(start + done, wanted)) < wanted:
                raise EOFError
            yield chunk
        start, at = start + length, offset + length
    yield from _zeros(size - at)


def bad_map(name: bytes, fault: str) -> BadFile:
    return BadFile(name, f"is damaged: its sparse map {fault}")


def _zeros(size: int) -> Iterator[bytes]:
    return (bytes(min(MIB, size - done)) for done in range(0, size, MIB))


def _decimal(name: bytes, text: bytes) -> int:
    if not _NUMBER.fullmatch(text):
        raise bad_map(name, "cannot be read")
    return int(text)


def _octal(name: bytes, number: bytes) -> int:
    if number[0] == 0x80:  # GNU's mark for a number that is too large for octal
        return int.from_bytes(number[1:])
    if (digits := number.partition(b"\0")[0].strip()).strip(b"01234567"):
        raise bad_map(name, "cannot be read")
    return int(digits or b"0", 8)


def _short(number: bytes | None) -> bytes | None:
    """Refuse a very long number, since one in a global header is parsed again for every member."""
    if number and len(number) > _LONGEST_NUMBER:
        raise ValueError("too many digits")
    return number


def _not_negative(size: int) -> int:
    if size < 0:
        raise tarfile.ReadError("a member has a negative size")
    return size


def _unreadable(offset: int) -> tarfile.ReadError:
    return tarfile.ReadError(f"the header at byte {offset:,} cannot be read")
