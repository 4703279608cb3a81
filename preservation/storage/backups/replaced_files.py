"""Keeps the files that a restore or a move replaces, in a folder named for the time."""

from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path
from tempfile import mkdtemp

from preservation.config.home import Home
from preservation.syncing import sync


def new_folder(home: Home) -> Path:
    return Path(mkdtemp(prefix=f"replaced-{datetime.now(UTC):%Y%m%dT%H%M%SZ}-", dir=home.path))


def set_aside(home: Home, paths: Iterable[Path], folder: Path | None = None) -> Path | None:
    if present := [path for path in paths if path.exists()]:
        folder = folder or new_folder(home)
        for path in present:
            path.rename(folder / path.name)
        sync(folder)
        sync(home.path)
    return folder
