"""Makes the warnings that a depositor should see about a payload that was accepted."""

import unicodedata
from collections.abc import Sequence

from preservation.packages.entries import Entry, EntryKind
from preservation.packages.paths import decode_path, deposited_name, is_utf8
from preservation.units import some_of


def warnings_about(payload: Sequence[Entry]) -> list[str]:
    links = [e.path for e in payload if e.kind is EntryKind.LINK]
    encoded = (e.path for e in payload if "%" in e.path)
    not_utf8 = [path for path in encoded if not is_utf8(decode_path(path.rpartition("/")[2]))]
    kinds = {
        "Empty files": [e.path for e in payload if e.kind is EntryKind.FILE and not e.size],
        "Links, kept as links and not followed": links,
        "Names that are not UTF-8, kept as they are": not_utf8,
        "Names that collide on some systems, all kept": _colliding(payload),
    }
    warnings = [f"{kind}: {listed(paths)}." for kind, paths in kinds.items() if paths]
    if not any(entry.kind is EntryKind.FILE for entry in payload):
        warnings.append("The deposit holds no files.")
    return warnings


def _colliding(payload: Sequence[Entry]) -> list[str]:
    """Find names in one folder that differ only in case, or in how an accent is encoded."""
    first: dict[str, str] = {}
    colliding: dict[str, None] = {}
    for entry in payload:
        folder, _, name = entry.path.rpartition("/")
        folded = unicodedata.normalize("NFD", name).casefold()
        key = entry.path if folded == name else f"{folder}/{folded}"
        if (twin := first.setdefault(key, entry.path)) != entry.path:
            colliding |= dict.fromkeys([twin, entry.path])
    return list(colliding)


def listed(paths: Sequence[str]) -> str:
    return some_of(paths, deposited_name)
