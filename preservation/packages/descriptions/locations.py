"""Finds a description within a deposit, by trying the usual places in order."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from preservation.packages.entries import Entry, EntryKind
from preservation.packages.inventory import INVENTORY
from preservation.packages.packed_deposit import SUBMISSION, PackedDeposit
from preservation.packages.paths import OBJECTS, decode_path
from preservation.packages.sources import is_system_file

NAMES = (
    *("dublin_core.xml", "metadata.xml", "dc.xml", "mods.xml", "ead.xml", "marc.xml"),
    *("datacite.xml", "pbcore.xml", "metadata.csv", "mets.xml"),
)
_FOLDERS = ("metadata/descriptive", "metadata", "")
_MOST = 100  # a metadata folder may hold a record for each of 200,000 files


class DescriptionLocation(NamedTuple):
    file: Entry
    path: str  # encoded, as the depositor knows it
    promising: bool  # its name says that it is a description


def places(received: PackedDeposit) -> list[DescriptionLocation]:
    found = [place for root in roots(received) for place in _below(root, received.payload)]
    tags = _below(f"{SUBMISSION}/", received.submission, tags=True)
    if any(entry.path == f"{SUBMISSION}/{INVENTORY}" for entry in received.submission):
        # In a bag of Strongroom's own, the METS has the corrections that its other records lack.
        tags.sort(key=lambda place: place.path != "METS.xml")
    return [*found[:_MOST], *tags[:_MOST]]


def info_files(received: PackedDeposit) -> Iterator[DescriptionLocation]:
    """Yield a deposited bag's `bag-info.txt`, after any that a profile such as APTrust's adds."""
    files = (entry for entry in received.submission if entry.kind is EntryKind.FILE)
    for file in sorted(files, key=lambda file: file.path.endswith("/bag-info.txt")):
        if file.path.lower().endswith("-info.txt"):
            path = file.path.removeprefix(f"{SUBMISSION}/")
            yield DescriptionLocation(file, path, promising=False)


def roots(received: PackedDeposit) -> list[str]:
    """Return the top of the payload, and the one folder that holds all of it, if there is one."""
    top = f"{OBJECTS}/"
    names = {e.path[len(top) :].partition("/")[0] for e in received.payload if e.path != OBJECTS}
    names = {name for name in names if not is_system_file(decode_path(name))}
    alone = len(names) == 1 and {name.lower() for name in names} != {"metadata"}
    return [top, f"{top}{names.pop()}/"] if alone else [top]


def _below(root: str, entries: Sequence[Entry], tags: bool = False) -> list[DescriptionLocation]:
    ranked = []
    for entry in entries:
        if entry.kind is not EntryKind.FILE or not entry.path.startswith(root):
            continue
        folder, _, name = entry.path[len(root) :].lower().rpartition("/")
        known = name in NAMES
        other = bool(folder or tags) and name.endswith(".xml") and not name.startswith("._")
        if (folder in _FOLDERS or tags) and (known or other):
            rank = _FOLDERS.index(folder) if folder in _FOLDERS else len(_FOLDERS)
            path = entry.path.removeprefix(root if tags else f"{OBJECTS}/")
            order = (rank, NAMES.index(name) if known else len(NAMES), path)
            ranked.append((order, DescriptionLocation(entry, path, known)))
    return [place for _, place in sorted(ranked, key=lambda pair: pair[0])]
