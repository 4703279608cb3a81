"""A bag's SHA-256 manifests, and its inventory: the tag file that says where each member lies.

With the inventory, a bag can be catalogued by reading only its end.
"""

import hashlib
import json
import os
import tarfile
from collections.abc import Iterable, Iterator
from dataclasses import MISSING, fields
from operator import attrgetter
from typing import BinaryIO

from preservation.errors import StrongroomError
from preservation.packages.entries import Entry, EntryKind
from preservation.packages.paths import encode_path
from preservation.units import MIB

MANIFEST = "manifest-sha256.txt"
TAG_MANIFEST = "tagmanifest-sha256.txt"
INVENTORY = "inventory.jsonl"

_DEFAULTS = {field.name: field.default for field in fields(Entry)}
_placement = attrgetter("path", "offset", "size", "sha256", "mtime")
_to_json = json.JSONEncoder(separators=(",", ":")).encode


class DamagedTags(StrongroomError):
    def __init__(self, cause: str) -> None:
        super().__init__(f"The bag's tag files are damaged: {cause}.")


def is_payload(entry: Entry) -> bool:
    return entry.path.startswith("data/")


def manifest_lines(entries: Iterable[Entry]) -> Iterator[str]:
    return (f"{entry.sha256}  {entry.path}\n" for entry in entries if entry.kind is EntryKind.FILE)


def inventory_lines(entries: Iterable[Entry]) -> Iterator[str]:
    for entry in entries:
        facts = {
            name: value
            for name, default in _DEFAULTS.items()
            if (value := getattr(entry, name)) or default is MISSING
        }
        yield _to_json(facts) + "\n"


def read_entries(tags: BinaryIO, tags_offset: int) -> list[Entry]:
    """Return every entry of a bag. `tags` starts at `tags_offset`, and is read only forwards."""
    try:
        found, inventory = _read_tags(tags, tags_offset)
    except (tarfile.TarError, ValueError) as error:
        raise DamagedTags(f"they cannot be read as tar ({error})") from error
    *listed, tag_manifest = found
    expected = "".join(manifest_lines(listed)).encode()
    if hashlib.sha256(expected).hexdigest() != tag_manifest.sha256:
        raise DamagedTags(f"they do not match {TAG_MANIFEST}")
    entries = [entry_from(line) for line in inventory.splitlines()]
    tag_files = [e for e in entries if e.offset > tags_offset and e.kind is EntryKind.FILE]
    if list(map(_placement, tag_files)) != list(map(_placement, found[:-2])) or not entries:
        raise DamagedTags(f"they do not lie where {INVENTORY} says")
    return entries + found[-2:]


def _read_tags(tags: BinaryIO, tags_offset: int) -> tuple[list[Entry], bytearray]:
    """Return the entries of the tag files as they are found, and the inventory's content."""
    found, inventory = [], bytearray()
    with tarfile.open(fileobj=tags, mode="r|") as archive:
        for member in archive:
            path = encode_path(os.fsencode(member.name).partition(b"/")[2])
            if member.isdir() or member.issym():  # among a deposited bag's own tag files
                continue
            if not member.isfile() or not (content := archive.extractfile(member)):
                raise DamagedTags(f"{path} is not a file")
            digest = hashlib.sha256()
            while chunk := content.read(MIB):
                digest.update(chunk)
                if path == INVENTORY:
                    inventory += chunk
            offset, mtime = tags_offset + member.offset_data, int(member.mtime)
            found.append(
                Entry(path, EntryKind.FILE, offset, member.size, digest.hexdigest(), mtime)
            )
            if path == TAG_MANIFEST:
                return found, inventory
    raise DamagedTags(f"they end before {TAG_MANIFEST}")


def entry_from(line: bytes | bytearray) -> Entry:
    """Return the entry that one line of an inventory describes."""
    facts = {name: value for name, value in json.loads(line).items() if name in _DEFAULTS}
    return Entry(kind=EntryKind(facts.pop("kind")), **facts)
