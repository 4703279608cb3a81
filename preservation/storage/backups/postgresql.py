"""Copies a PostgreSQL catalogue to and from SQLite, so that any backup restores to either kind."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from django.db import DatabaseError
from django.db.backends.base.base import BaseDatabaseWrapper

from preservation.catalogue.copying import copy_catalogue, opened
from preservation.catalogue.schema import migrate
from preservation.config.database import postgresql_settings, sqlite_settings
from preservation.config.postgresql.server import reach, refuse_if_in_use, tables_locked
from preservation.errors import Unfinished
from preservation.syncing import sync


def dump(url: str, destination: Path) -> None:
    destination.touch(mode=0o600)
    try:
        with opened(postgresql_settings(url)) as source, opened(sqlite_settings(destination)) as to:
            copy_catalogue(source, to)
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
