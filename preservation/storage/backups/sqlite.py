"""Copies, checks and prepares the SQLite file that holds a backup's catalogue."""

import sqlite3
from collections.abc import Iterable
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path
from tempfile import mkdtemp

from preservation.config.home import Home
from preservation.errors import Rejected, Unfinished
from preservation.syncing import sync

DUMP = "catalogue.sqlite3"  # its name within a backup

_FAIL_JOBS = """
    DELETE FROM catalogue_lease;
    DELETE FROM catalogue_job WHERE kind = 'backup' AND state = 'running';  -- it made this copy
    UPDATE catalogue_job
    SET state = 'failed', exit_status = 3, ended_at = datetime('now'), holder = '',
        error = 'The catalogue was restored from a backup.'
    WHERE state IN ('queued', 'running');
"""
# The keys are `AWAITED` and `RESTORED` of `stale_catalogue`, which needs Django.
_MARK_RESTORED = """
    UPDATE catalogue_site
    SET library = json_set(library, '$.awaited', json('true'), '$.restored', json('true'));
"""


def dump(home: Home, destination: Path) -> None:
    """Copy the catalogue as it is at one moment, without holding up those who write to it."""
    try:
        with closing(sqlite3.connect(home.catalogue_file, timeout=120)) as catalogue:
            catalogue.execute("VACUUM INTO ?", [str(destination)])
    except sqlite3.Error as error:
        raise Unfinished(f"The catalogue could not be copied: {error}.") from error


def check(dumped: Path) -> None:
    try:
        with closing(sqlite3.connect(dumped)) as copy:
            (result,) = copy.execute("PRAGMA integrity_check(1)").fetchone()
    except sqlite3.Error as error:
        result = str(error)
    if result != "ok":
        raise Rejected(f"The catalogue in the backup is damaged: {result}.")


def live_files(home: Home) -> list[Path]:
    """Return the catalogue's files. A journal left behind would be applied to its successor."""
    return [Path(f"{home.catalogue_file}{end}") for end in ("", "-wal", "-shm", "-journal")]


def fail_active_jobs(dumped: Path) -> None:
    """Fail the backup's jobs, so that none resumes. Cancelling one would reject its deposit."""
    with closing(sqlite3.connect(dumped)) as copy:
        copy.executescript(_FAIL_JOBS)


def mark_restored(dumped: Path) -> None:
    """Record that each site's cartridges may be newer than this catalogue."""
    with closing(sqlite3.connect(dumped)) as copy:
        copy.executescript(_MARK_RESTORED)


def load(dumped: Path, home: Home) -> None:
    dumped.replace(home.catalogue_file)


def new_folder(home: Home) -> Path:
    return Path(mkdtemp(prefix=f"replaced-{datetime.now(UTC):%Y%m%dT%H%M%SZ}-", dir=home.path))


def set_aside(home: Home, paths: Iterable[Path], folder: Path | None = None) -> Path | None:
    """Move files that are to be replaced to a folder named for the time, and return that."""
    if present := [path for path in paths if path.exists()]:
        folder = folder or new_folder(home)
        for path in present:
            path.rename(folder / path.name)
        sync(folder)
        sync(home.path)
    return folder
