"""Marks the bags that were never acknowledged, each with an empty file.

The catalogue cannot show this, since one restored from a backup lacks acknowledged bags too. Only
the main host admits bags, so the markers are on its disk. If a marker is lost, its bag is kept.
"""

import time
from datetime import timedelta
from pathlib import Path

from preservation.errors import Unfinished
from preservation.storage.spool.space import folder
from preservation.syncing import sync

PROVISIONAL = "tar"  # its rows may or may not have been committed
WITHDRAWN = "withdrawn"  # they were not, and the bag has yet to be removed
AWAITED = "awaited"  # beside either: its upload was completed, and it has yet to appear

_AWAITED_FOR = timedelta(days=7)


def mark(name: str, kind: str) -> None:
    _file(name, kind).touch()
    _file(name, WITHDRAWN if kind == PROVISIONAL else PROVISIONAL).unlink(missing_ok=True)


def is_marked(name: str) -> bool:
    return _file(name, PROVISIONAL).exists() or _file(name, WITHDRAWN).exists()


def is_provisional(name: str) -> bool:
    return _file(name, PROVISIONAL).exists()


def require_marked(name: str) -> None:
    """Refuse to replace a bag that has no marker, since it was acknowledged."""
    if not is_marked(name):
        raise Unfinished(
            f"The spool already holds {name}, which the catalogue does not know. "
            "Run `strongroom adopt`."
        )


def mark_awaited(name: str) -> None:
    _file(name, AWAITED).touch()


def mark_arrived(name: str) -> None:
    _file(name, AWAITED).unlink(missing_ok=True)


def is_awaited(name: str) -> bool:
    """Return whether the bag may yet appear in the bucket, even if it is removed now."""
    try:
        return time.time() - _file(name, AWAITED).stat().st_mtime < _AWAITED_FOR.total_seconds()
    except FileNotFoundError:
        return False


def marked(kind: str = "*") -> set[str]:
    return {path.stem for path in folder("provisional").glob(f"*.{kind}")}


def unmark(name: str) -> None:
    for kind in (AWAITED, WITHDRAWN, PROVISIONAL):
        _file(name, kind).unlink(missing_ok=True)
    sync(folder("provisional"))


def _file(name: str, kind: str) -> Path:
    return folder("provisional") / f"{name}.{kind}"
