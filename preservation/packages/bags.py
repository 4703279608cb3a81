"""Packs a BagIt 1.0 bag: first the payload, then the tag files."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from tempfile import SpooledTemporaryFile

from preservation.packages.entries import Entry, Kind, PackedBag
from preservation.packages.inventory import INVENTORY, inventory_lines
from preservation.packages.manifests import MANIFEST, TAG_MANIFEST, is_payload, manifest_lines
from preservation.packages.mets import mets_lines
from preservation.packages.packer import Packer
from preservation.packages.paths import encode_path
from preservation.packages.received import SUBMISSION
from preservation.packages.record import Record
from preservation.packages.sources import Payload
from preservation.packages.submissions.submission import Submission
from preservation.units import MIB

Progress = Callable[[int], None]

DECLARATION = ["BagIt-Version: 1.0\n", "Tag-File-Character-Encoding: UTF-8\n"]


def pack_payload(packer: Packer, source: Payload, advance: Progress) -> list[Entry]:
    for entry, content in source.members():
        packer.add(entry, _reported(content, advance))
    return list(packer.entries)


def pack_submission(packer: Packer, submission: Submission, advance: Progress) -> list[Entry]:
    """Pack the payload, and then a deposited bag's own tag files, which come before ours."""
    first = len(packer.entries)
    for entry, content in submission.tag_members():
        packer.add(entry, _reported(content, advance))
    return packer.entries[first:]


def pack_tags(packer: Packer, record: Record, payload: Sequence[Entry], scratch: Path) -> PackedBag:
    """Finish the bag. Long tag files wait in `scratch`, since tar wants their size first.

    With a fresh `packer` and an earlier `payload`, this makes a version of tag files alone.
    """

    def add(path: str, lines: Iterable[str]) -> None:
        with SpooledTemporaryFile(MIB, dir=str(scratch)) as text:
            for line in lines:
                text.write(line.encode())
            entry = Entry(path, Kind.FILE, 0, text.tell(), mtime=int(record.created_at.timestamp()))
            text.seek(0)
            packer.add(entry, iter(partial(text.read, MIB), b""))

    add("bagit.txt", DECLARATION)
    add("bag-info.txt", _bag_info(record, payload))
    add(MANIFEST, manifest_lines(payload))
    add("METS.xml", mets_lines(record, payload))
    for original in record.originals:
        path, size = f"metadata/{encode_path(original.name)}", len(original.content)
        if path == SUBMISSION:
            path += ".original"
        packer.add(Entry(path, Kind.FILE, 0, size, mtime=original.mtime), [original.content])
    add(INVENTORY, inventory_lines(packer.entries))
    add(TAG_MANIFEST, manifest_lines(entry for entry in packer.entries if not is_payload(entry)))
    return PackedBag(packer.size, packer.tags_offset, packer.seal, packer.entries)


def totals(payload: Sequence[Entry]) -> tuple[int, int]:
    """Return the number of files and of bytes. Folders and links do not count."""
    return sum(entry.kind is Kind.FILE for entry in payload), sum(entry.size for entry in payload)


def _bag_info(record: Record, payload: Sequence[Entry]) -> Iterator[str]:
    files, size = totals(payload)
    facts = {
        "Package-Version": str(record.version),  # first, where the recovery program looks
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
