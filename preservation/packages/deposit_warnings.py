"""Makes the warnings that a depositor should see about a payload that was accepted."""

import unicodedata
from collections.abc import Sequence

from preservation.packages.entries import Entry, EntryKind
from preservation.packages.paths import OBJECTS, decode_path, is_utf8, readable_path
from preservation.units import some_of


def warnings_about(payload: Sequence[Entry]) -> list[str]:
    kinds = {
        "Empty files": [e.path for e in payload if e.kind is EntryKind.FILE and not e.size],
        "Links, kept as links and not followed": [
            e.path for e in payload if e.kind is EntryKind.LINK
        ],
        "Names that are not UTF-8, kept as they are": [e.path for e in payload if _is_legacy(e)],
        "Names that collide on some systems, all kept": _colliding(payload),
    }
    warnings = [f"{kind}: {listed(paths)}." for kind, paths in kinds.items() if paths]
    if not any(entry.kind is EntryKind.FILE for entry in payload):
        warnings.append("The deposit holds no files.")
    return warnings


def _is_legacy(entry: Entry) -> bool:
    return not is_utf8(decode_path(entry.path.rpartition("/")[2]))


def _colliding(payload: Sequence[Entry]) -> list[str]:
    """Find names in one folder that differ only in case, or in how an accent is encoded."""
    first: dict[str, str] = {}
    colliding: dict[str, None] = {}
    for entry in payload:
        folder, _, name = entry.path.rpartition("/")
        folded = unicodedata.normalize("NFD", name).casefold()
        if (twin := first.setdefault(f"{folder}/{folded}", entry.path)) != entry.path:
            colliding |= dict.fromkeys([twin, entry.path])
    return list(colliding)


def listed(paths: Sequence[str]) -> str:
    return some_of(paths, lambda path: readable_path(path.removeprefix(f"{OBJECTS}/")))
