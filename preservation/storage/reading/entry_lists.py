"""Loads a version's list of members from the catalogue.

The sites read a package at the same time, and its list may have millions of entries. So threads
share one list for as long as any of them uses it.
"""

import threading
from weakref import WeakValueDictionary

from preservation.catalogue.models import Version
from preservation.packages.entries import Entry, EntryKind, PackedBag
from preservation.packages.listing import is_consistent


class _SharedEntries(list[Entry]):
    """A list that the first thread to want it fills. It stays empty if the rows disagree."""

    def __init__(self) -> None:
        self.filling = threading.Lock()


_in_use = WeakValueDictionary[tuple[int, str, int, int], _SharedEntries]()
_in_use_lock = threading.Lock()


def listed_bag(version: Version) -> PackedBag:
    """Return the bag as the catalogue has it, right or wrong."""
    entries = list(version.files.filter(kind__in=list(EntryKind)).entries())
    return PackedBag(version.size, version.tags_offset, version.seal, entries)


def consistent_entries(version: Version) -> list[Entry] | None:
    """Return the version's entries, which must not be changed, or None if its rows disagree."""
    key = version.pk, version.seal, version.size, version.tags_offset
    with _in_use_lock:
        shared = _in_use.setdefault(key, _SharedEntries())
    with shared.filling:
        if not shared and is_consistent(version.root, bag := listed_bag(version), seal=False):
            shared.extend(bag.entries)
    return shared or None
