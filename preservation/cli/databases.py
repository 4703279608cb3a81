"""`--database URL`, for the commands that give a home its catalogue."""

import sys
from argparse import ArgumentParser
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from getpass import getpass

from preservation.cli import opening
from preservation.config.database import postgresql_settings, read_url
from preservation.config.home import Home
from preservation.errors import Rejected, StrongroomError


def add_database_option(parser: ArgumentParser, *, required: bool = False) -> None:
    parser.add_argument(
        "--database",
        type=database_url,
        required=required,
        metavar="URL",
        help="keep the catalogue in PostgreSQL; - reads the URL from standard input",
    )


@contextmanager
def naming_database(home: Home, url: str | None) -> Iterator[None]:
    """Record the home's database URL before Django starts, and remove it on a refusal."""
    is_new = url is not None and url != read_url(home)
    had_folder = home.path.exists()
    if url is not None and is_new:
        _refuse_second_catalogue(home)
        home.path.mkdir(mode=0o700, parents=True, exist_ok=True)
        home.write_private(home.database_url_file, url)
    try:
        yield
    except StrongroomError:
        if is_new:
            home.database_url_file.unlink(missing_ok=True)
        if not had_folder:
            with suppress(OSError):  # it goes only if it is empty
                home.path.rmdir()
        raise
    opening.remember_archive(home)


def database_url(given: str) -> str:
    if given == "-":
        given = getpass("Database URL: ") if sys.stdin.isatty() else sys.stdin.readline()
    url = given.removeprefix("\ufeff").strip()
    postgresql_settings(url)
    return url


def _refuse_second_catalogue(home: Home) -> None:
    if home.database_url_file.exists():
        raise Rejected(
            f"{home.database_url_file} already names a database, and was left as it is. "
            "Change the URL there, or leave out --database."
        )
    if home.catalogue_file.exists():
        raise Rejected(
            f"There is already a catalogue in {home.path}, and it was left as it is. "
            "`strongroom catalogue move --database URL` takes it to PostgreSQL."
        )
