"""A bag's SHA-256 manifests, and its inventory: the tag file that says where each member lies.

With the inventory, a bag can be catalogued by reading only its end.
"""

import hashlib
import json
import os
import tarfile
from collections.abc import Iterable, Iterator
from dataclasses import fields
from functools import lru_cache
from json.encoder import encode_basestring_ascii as _quoted
from operator import attrgetter
from typing import BinaryIO

from preservation.errors import StrongroomError
from preservation.packages.entries import Entry, EntryKind
from preservation.packages.paths import encode_path
from preservation.units import MIB

MANIFEST = "manifest-sha256.txt"
TAG_MANIFEST = "tagmanifest-sha256.txt"
INVENTORY = "inventory.jsonl"

_FIELDS = [field.name for field in fields(Entry)]
_placement = attrgetter("path", "offset", "size", "sha256", "mtime")


class DamagedTags(StrongroomError):
    def __init__(self, cause: str) -> None:
        super().__init__(f"The bag's tag files are damaged: {cause}.")


def is_payload(entry: Entry) -> bool:
    return entry.path.startswith("data/")


def manifest_lines(entries: Iterable[Entry]) -> Iterator[str]:
    return (f"{entry.sha256}  {entry.path}\n" for entry in entries if entry.kind is EntryKind.FILE)


def inventory_lines(entries: Iterable[Entry]) -> Iterator[str]:
    """Yield a line of compact JSON for each entry, without the optional fields that are empty."""
    # A seal covers these bytes, so they are spelled out. That is also three times as quick.
    for entry in entries:
        line = f'{{"path":{_quoted(entry.path)},"kind":"{entry.kind}","offset":{entry.offset}'
        if entry.size:
            line += f',"size":{entry.size}'
        if entry.sha256:
            line += f',"sha256":{_quoted(entry.sha256)}'
        if entry.mtime:
            line += f',"mtime":{entry.mtime}'
        rest = entry.executable, entry.link, entry.puid, entry.format_name, entry.format_version
        yield line + _end_of_line(*rest)


@lru_cache(maxsize=1024)
def _end_of_line(*values: object) -> str:
    """Return the fields from `executable` on, which most files share with many others."""
    names = _FIELDS[-len(values) :]
    given = [(name, value) for name, value in zip(names, values, strict=True) if value]
    return "".join(f',"{name}":{json.dumps(value)}' for name, value in given) + "}\n"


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
    facts = {name: value for name, value in json.loads(line).items() if name in _FIELDS}
    return Entry(kind=EntryKind(facts.pop("kind")), **facts)
