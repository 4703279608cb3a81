"""The small JSON files in which a virtual library keeps whatever is not a tape file."""

import json
import os
from pathlib import Path
from typing import Any


def load(path: Path) -> dict[str, Any]:
    """Empty if the file is absent or spoilt: tape files must stay readable without it."""
    try:
        found = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return {}
    return found if isinstance(found, dict) else {}


def save(path: Path, state: dict[str, Any], *, durably: bool = False) -> None:
    draft = path.with_suffix(".new")
    draft.write_text(json.dumps(state))
    if durably:
        sync(draft)
    draft.replace(path)
    if durably:
        sync(path.parent)


def sync(path: Path) -> None:
    """Put a file on the disk, and out of the cache so that reading it back tests the disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
        os.posix_fadvise(descriptor, 0, 0, os.POSIX_FADV_DONTNEED)
    finally:
        os.close(descriptor)
