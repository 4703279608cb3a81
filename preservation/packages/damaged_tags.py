"""Lists a packed bag's members although some of its tag files or tar headers are damaged.

Nothing here is trusted as it is found. Each function yields candidates, and the caller accepts the
one that reproduces a digest which it already has, such as the bag's seal.
"""

import hashlib
import os
import tarfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO
from urllib.parse import unquote_to_bytes

from lxml import etree

from preservation.packages import inventory, premis
from preservation.packages.assembly import Assembly, Trust
from preservation.packages.entries import Entry, EntryKind, PackedBag
from preservation.packages.listing import bag_of, completed
from preservation.packages.paths import encode_path
from preservation.packages.sinks import PackedSink
from preservation.packages.tar_format import BLOCK, header
from preservation.ranges import Ranges
from preservation.units import MIB

UNKNOWN = "0" * 64

_LINE_START = b'{"path":"'
_KINDS = {tarfile.DIRTYPE: EntryKind.FOLDER, tarfile.SYMTYPE: EntryKind.LINK}
_GARBLED = (ValueError, TypeError, KeyError, AttributeError, tarfile.TarError)


def unverified_entry(span: range) -> Entry:
    """Return an entry for a run of a bag's bytes, with a digest that no bytes match."""
    return Entry(inventory.INVENTORY, EntryKind.FILE, span.start, len(span), UNKNOWN)


class ListingAssembly(Assembly):
    """Collects part of a bag from copy after copy, until a list of its members is accepted.

    A part that starts at the tag files needs the inventory. The whole bag can do without it.
    """

    def __init__(
        self, span: range, path: Path, roots: Sequence[str], accepts: Callable[[PackedBag], bool]
    ) -> None:
        """`roots` are the names that the bag's top folder may have."""
        super().__init__([unverified_entry(span)], PackedSink(path))
        self.span, self.path = span, path
        self.bag: PackedBag | None = None
        self.votes: list[PackedBag] = []  # from each undamaged copy that matches its own manifests
        self._roots, self._accepts = roots, accepts
        self._from_this_copy = Ranges()

    @property
    def complete(self) -> bool:
        return self.bag is not None

    def wanted(self) -> list[range]:
        return [] if self.bag else [self.span]

    def accept(self, offset: int, data: bytes | memoryview, trust: Trust) -> None:
        super().accept(offset, data, trust)
        if trust is Trust.SURE:
            self._from_this_copy.add(range(offset, offset + len(data)))

    def settle(self) -> None:
        is_undamaged = not self._from_this_copy.gaps_in(self.span)
        self._from_this_copy = Ranges()
        if self.bag or not self.path.exists():
            return
        with self.path.open("rb") as file:
            self.bag = next(filter(self._accepts, self._candidates(file)), None)
            if is_undamaged and not self.bag:
                with suppress(inventory.DamagedTags):
                    file.seek(self.span.start)
                    self.votes.append(
                        bag_of(self._roots[0], inventory.read_entries(file, self.span.start))
                    )

    def _candidates(self, file: BinaryIO) -> Iterator[PackedBag]:
        lists = _inventories(file, self.span, self._roots)
        for listed in lists if self.span.start else chain(lists, _from_headers(file)):
            for root in self._roots:
                with suppress(*_GARBLED):
                    yield bag_of(root, completed(root, listed))


def _inventories(file: BinaryIO, span: range, roots: Sequence[str]) -> Iterator[list[Entry]]:
    """Yield whatever reads as an inventory. It is found by its first line, so needs no header."""
    for at in reversed(range(span.start - span.start % BLOCK, span.stop, BLOCK)):
        file.seek(at)
        if file.read(len(_LINE_START)) == _LINE_START:
            file.seek(at)
            with suppress(*_GARBLED):
                first = inventory.entry_from(file.readline(MIB))
                if any(first.offset == len(header(root, first)) for root in roots):
                    yield [first, *_following_entries(file)]


def _following_entries(file: BinaryIO) -> Iterator[Entry]:
    with suppress(*_GARBLED):  # the padding after the last line ends it
        while True:
            yield inventory.entry_from(file.readline(MIB))


def _from_headers(file: BinaryIO) -> Iterator[list[Entry]]:
    """Yield guesses at a lost inventory, made from the tar headers, the manifests and METS.xml."""
    members = {entry.path: entry for entry in _members(file)}
    formats = dict(_formats(file, members.get("METS.xml")))
    listed = [
        replace(entry, **formats.get(path, {}))
        for path, entry in members.items()
        if path not in (inventory.INVENTORY, inventory.TAG_MANIFEST)
    ]
    claims: dict[str, str] = {}
    for manifest in filter(None, map(members.get, (inventory.MANIFEST, inventory.TAG_MANIFEST))):
        for line in _lines(file, manifest):
            digest, _, path = line.decode(errors="replace").removesuffix("\n").partition("  ")
            claims[path] = digest
    for trusted in (claims, {}):  # a manifest may be damaged too
        yield [
            replace(entry, sha256=trusted.get(entry.path) or _digest(file, entry))
            if entry.kind is EntryKind.FILE
            else entry
            for entry in listed
        ]


def _members(file: BinaryIO) -> Iterator[Entry]:
    """Yield the members, without digests, as far as the first damaged header."""
    file.seek(0)
    with suppress(*_GARBLED), tarfile.open(fileobj=file, mode="r:") as archive:
        for member in archive:
            kind = _KINDS.get(member.type, EntryKind.FILE)
            yield Entry(
                encode_path(os.fsencode(member.name).partition(b"/")[2]),
                kind,
                member.offset_data,
                member.size,
                mtime=int(member.mtime),
                executable=kind is EntryKind.FILE and bool(member.mode & 0o100),
                link=encode_path(os.fsencode(member.linkname)),
            )


def _formats(file: BinaryIO, mets: Entry | None) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield the path and the format of each identified file. Each has one line of METS.xml."""
    opening = f'<line xmlns:premis="{premis.NAMESPACE}" xmlns:xsi="xsi">'.encode()
    parser = etree.XMLParser(resolve_entities=False)
    tags = ("objectIdentifierValue", "formatRegistryKey", "formatName", "formatVersion")
    for line in _lines(file, mets) if mets else ():
        if b"<premis:formatRegistryKey>" in line:
            with suppress(etree.XMLSyntaxError):
                found = etree.fromstring(opening + line + b"</line>", parser)
                url, puid, name, version = (
                    found.findtext(f".//{{{premis.NAMESPACE}}}{tag}", "") for tag in tags
                )
                path = encode_path(unquote_to_bytes(url.partition("/")[2]))
                yield path, {"puid": puid, "format_name": name, "format_version": version}


def _lines(file: BinaryIO, entry: Entry) -> Iterator[bytes]:
    file.seek(entry.offset)
    left = entry.size
    while line := file.readline(min(left, MIB)):
        left -= len(line)
        yield line


def _digest(file: BinaryIO, entry: Entry) -> str:
    digest = hashlib.sha256()
    file.seek(entry.offset)
    for at in range(0, entry.size, MIB):
        length = min(MIB, entry.size - at)
        digest.update(file.read(length).ljust(length, b"\0"))
    return digest.hexdigest()
