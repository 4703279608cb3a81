"""Files that say which bags were never acknowledged.

The catalogue cannot tell that: one from a backup does not know bags that were. Only the main host
admits bags, so the markers are on its disk even if the bags are not. If one is lost, its bag is
kept.
"""

from pathlib import Path

from preservation.storage.spool.space import folder
from preservation.syncing import sync

PROVISIONAL = "tar"  # its rows may or may not have been committed
WITHDRAWN = "withdrawn"  # they were not, and the bag has yet to be removed


def mark(name: str, kind: str) -> None:
    _file(name, kind).touch()
    _file(name, WITHDRAWN if kind == PROVISIONAL else PROVISIONAL).unlink(missing_ok=True)


def is_marked(name: str) -> bool:
    return _file(name, PROVISIONAL).exists() or _file(name, WITHDRAWN).exists()


def marked(kind: str = "*") -> set[str]:
    return {path.stem for path in folder("provisional").glob(f"*.{kind}")}


def unmark(name: str) -> None:
    for kind in (WITHDRAWN, PROVISIONAL):
        _file(name, kind).unlink(missing_ok=True)
    sync(folder("provisional"))


def _file(name: str, kind: str) -> Path:
    return folder("provisional") / f"{name}.{kind}"
