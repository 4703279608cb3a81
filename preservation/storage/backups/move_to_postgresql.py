"""Moves an archive's catalogue from SQLite to PostgreSQL, with its jobs still waiting."""

from pathlib import Path

from preservation.catalogue.copying import opened
from preservation.catalogue.schema import archive_in
from preservation.config.database import sqlite_settings
from preservation.config.home import Home, lock_exclusive
from preservation.config.postgresql.server import described
from preservation.errors import Rejected
from preservation.storage.backups import postgresql, sqlite
from preservation.storage.backups.replaced_files import set_aside


def move_catalogue(home: Home, url: str) -> Path | None:
    """Move the catalogue to `url`, and return the folder in which the SQLite file is kept."""
    with lock_exclusive(home):
        if home.database_url_file.exists():
            raise Rejected(
                f"The catalogue of {home.path} is in PostgreSQL already. "
                "To change servers, make a backup and restore it with --database."
            )
        with opened(sqlite_settings(home.catalogue_file)) as source:
            if (archive := archive_in(source)) is None:
                raise Rejected(f"{home.catalogue_file} holds no archive.")
        with postgresql.locked_database(url) as target:
            if archive_in(target):
                raise Rejected(
                    f"The {described(target)} already holds an archive, and was left as it is. "
                    "Name an empty one."
                )
            postgresql.load(home.catalogue_file, target)
        home.write_private(home.archive_id_file, archive)
        home.write_private(home.database_url_file, url)  # until now, SQLite is the catalogue
        return set_aside(home, sqlite.live_files(home))
