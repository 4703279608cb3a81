"""Packing a BagIt 1.0 bag: first the payload, then the tag files."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from tempfile import SpooledTemporaryFile

from preservation.packages.entries import Entry, Kind, PackedBag
from preservation.packages.inventory import INVENTORY, inventory_lines
from preservation.packages.manifests import MANIFEST, TAG_MANIFEST, manifest_lines
from preservation.packages.mets import mets_lines
from preservation.packages.packer import Packer
from preservation.packages.paths import encode_path
from preservation.packages.record import Record
from preservation.packages.sources import Payload
from preservation.units import MIB

Progress = Callable[[int], None]

_DECLARATION = ["BagIt-Version: 1.0\n", "Tag-File-Character-Encoding: UTF-8\n"]


def pack_payload(packer: Packer, source: Payload, advance: Progress) -> list[Entry]:
    for entry, content in source.members():
        packer.add(entry, _reported(content, advance))
    return list(packer.entries)


def pack_tags(packer: Packer, record: Record, payload: Sequence[Entry], scratch: Path) -> PackedBag:
    """Finish the bag. Long tag files wait in `scratch`, since tar wants their size first."""
    tags_offset, first_tag = packer.size, len(packer.entries)

    def add(path: str, lines: Iterable[str]) -> None:
        with SpooledTemporaryFile(MIB, dir=str(scratch)) as text:
            for line in lines:
                text.write(line.encode())
            entry = Entry(path, Kind.FILE, 0, text.tell(), mtime=int(record.created_at.timestamp()))
            text.seek(0)
            packer.add(entry, iter(partial(text.read, MIB), b""))

    add("bagit.txt", _DECLARATION)
    add("bag-info.txt", _bag_info(record, payload))
    add(MANIFEST, manifest_lines(payload))
    add("METS.xml", mets_lines(record, payload))
    for original in record.originals:
        path, size = f"metadata/{encode_path(original.name)}", len(original.content)
        packer.add(Entry(path, Kind.FILE, 0, size, mtime=original.mtime), [original.content])
    add(INVENTORY, inventory_lines(packer.entries))
    add(TAG_MANIFEST, manifest_lines(packer.entries[first_tag:]))
    return PackedBag(packer.size, tags_offset, packer.seal, packer.entries)


def totals(payload: Sequence[Entry]) -> tuple[int, int]:
    """How many files, and how many bytes. Folders and links do not count."""
    return sum(entry.kind is Kind.FILE for entry in payload), sum(entry.size for entry in payload)


def _bag_info(record: Record, payload: Sequence[Entry]) -> Iterator[str]:
    files, size = totals(payload)
    facts = {
        "Bag-Software-Agent": record.software,
        "Bagging-Date": record.created_at.date().isoformat(),
        "Payload-Oxum": f"{size}.{files}",
        "External-Identifier": f"urn:uuid:{record.package}",
        "External-Description": record.description.title,
        "Bag-Group-Identifier": record.family,
    }
    return (f"{label}: {' '.join(value.split())}\n" for label, value in facts.items())


def _reported(content: Iterable[bytes], advance: Progress) -> Iterator[bytes]:
    for chunk in content:
        yield chunk
        advance(len(chunk))
