"""Copies the catalogue between PostgreSQL and SQLite, for a backup, a restore or a move.

A backup always holds a SQLite file, so that it restores to either kind.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from django.db import DatabaseError
from django.db.backends.base.base import BaseDatabaseWrapper

from preservation.catalogue.copying import copy_catalogue, opened
from preservation.catalogue.schema import archive_in, migrate
from preservation.config.database import postgresql_settings, sqlite_settings
from preservation.config.home import Home, lock_exclusive
from preservation.config.postgresql.server import described, reach, refuse_if_in_use, tables_locked
from preservation.errors import Rejected, Unfinished
from preservation.storage.backups import sqlite
from preservation.storage.backups.sqlite import set_aside
from preservation.syncing import sync


def dump(url: str, destination: Path) -> None:
    destination.touch(mode=0o600)
    file = sqlite_settings(destination)
    # Nobody else reads the file. A write-ahead log would write it twice, and grow in memory.
    file["OPTIONS"]["init_command"] = "PRAGMA journal_mode=DELETE; PRAGMA synchronous=OFF"
    try:
        with opened(postgresql_settings(url)) as source, opened(file) as target:
            copy_catalogue(source, target)
    except DatabaseError as error:
        raise Unfinished(f"The catalogue could not be copied: {error}.") from error
    sync(destination)


@contextmanager
def locked_database(url: str) -> Iterator[BaseDatabaseWrapper]:
    """Open a database and lock its tables, or refuse if any host is using it."""
    with opened(postgresql_settings(url)) as database:
        reach(database)
        refuse_if_in_use(database)
        with tables_locked(database):
            yield database


def load(dumped: Path, database: BaseDatabaseWrapper) -> None:
    with opened(sqlite_settings(dumped)) as source:
        migrate(source)  # an earlier release may have made it
        copy_catalogue(source, database)


def move_catalogue(home: Home, url: str) -> Path | None:
    """Move the catalogue to `url`, with its waiting jobs. Return where the SQLite file is kept."""
    with lock_exclusive(home):
        if home.database_url_file.exists():
            raise Rejected(
                f"The catalogue of {home.path} is in PostgreSQL already. "
                "To change servers, make a backup and restore it with --database."
            )
        with opened(sqlite_settings(home.catalogue_file)) as source:
            if (archive := archive_in(source)) is None:
                raise Rejected(f"{home.catalogue_file} holds no archive.")
        with locked_database(url) as target:
            if archive_in(target):
                raise Rejected(
                    f"The {described(target)} already holds an archive, and was left as it is. "
                    "Name an empty one."
                )
            load(home.catalogue_file, target)
        home.write_private(home.archive_id_file, archive)
        home.write_private(home.database_url_file, url)  # until now, SQLite is the catalogue
        return set_aside(home, sqlite.live_files(home))
