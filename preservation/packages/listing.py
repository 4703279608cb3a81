"""Checks a bag's list of members against the digests that cover it, without reading the bag.

The inventory's SHA-256 covers every field of every member before it, the tag manifest's covers the
inventory's, and the seal covers the headers and the digests. All three follow from the list alone.
"""

import hashlib
from collections.abc import Iterable, Iterator, Sequence

from preservation.packages import inventory
from preservation.packages.bags import DECLARATION
from preservation.packages.entries import Entry, EntryKind, PackedBag
from preservation.packages.tar_format import header, padding

DERIVED = ("bagit.txt", inventory.MANIFEST, inventory.INVENTORY, inventory.TAG_MANIFEST)


def bag_of(root: str, entries: list[Entry]) -> PackedBag:
    """Return the size, tags offset and seal of the bag that has these members."""
    seal, size = hashlib.sha256(), 0
    for entry in entries:
        head, rest = header(root, entry), padding(entry.size)
        seal.update(head + bytes.fromhex(entry.sha256) + rest)
        size += len(head) + entry.size + len(rest)
    return PackedBag(size, end_of_payload(entries), seal.hexdigest(), entries)


def is_consistent(root: str, bag: PackedBag, *, seal: bool = True) -> bool:
    """Return whether the members, the sizes and the seal agree. One wrong field breaks that.

    The seal takes longer than all the rest, and can be left out.
    """
    entries = bag.entries
    try:
        return (
            entries == completed(root, entries[:-2])
            and (bag.size, bag.tags_offset) == (end_of(entries[-1]), end_of_payload(entries))
            and (not seal or bag.seal == bag_of(root, entries).seal)
        )
    except ValueError:  # such as a digest that is not hexadecimal
        return False


def completed(root: str, listed: Sequence[Entry]) -> list[Entry]:
    """Return the members that an inventory lists, then the inventory and the tag manifest."""
    mtime = next((entry.mtime for entry in listed if entry.path == inventory.MANIFEST), None)
    if mtime is None:
        raise ValueError(f"{inventory.MANIFEST} is not listed")
    entries = list(listed)
    for path in (inventory.INVENTORY, inventory.TAG_MANIFEST):
        digest, size = hashlib.sha256(), 0
        for line in derived_content(path, entries):
            digest.update(line)
            size += len(line)
        head = header(root, Entry(path, EntryKind.FILE, 0, size, mtime=mtime))
        offset = end_of(entries[-1]) + len(head)
        entries.append(Entry(path, EntryKind.FILE, offset, size, digest.hexdigest(), mtime))
    return entries


def derived_content(path: str, entries: Sequence[Entry]) -> Iterator[bytes]:
    """Yield the lines of one of the `DERIVED` tag files, which follow from the members."""
    lines: Iterable[str] = ()
    if path == "bagit.txt":
        lines = DECLARATION
    elif path == inventory.MANIFEST:
        lines = inventory.manifest_lines(filter(inventory.is_payload, entries))
    elif path == inventory.INVENTORY:
        lines = inventory.inventory_lines(
            e for e in entries if e.path not in (inventory.INVENTORY, inventory.TAG_MANIFEST)
        )
    elif path == inventory.TAG_MANIFEST:
        lines = inventory.manifest_lines(
            e for e in entries if not inventory.is_payload(e) and e.path != inventory.TAG_MANIFEST
        )
    return map(str.encode, lines)


def end_of(entry: Entry) -> int:
    """Return the offset at which the next member's header starts."""
    return entry.offset + entry.size + len(padding(entry.size))


def end_of_payload(entries: Sequence[Entry]) -> int:
    last = next(filter(inventory.is_payload, reversed(entries)), None)
    return end_of(last) if last else 0
