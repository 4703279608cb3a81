"""Finds the archive, and sets Django up to work on it."""

import fcntl
import os
import shlex
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import TYPE_CHECKING

from preservation.cli.output import Output
from preservation.config.home import Home, lock_shared
from preservation.errors import Rejected, WrongUsage

if TYPE_CHECKING:
    from preservation.actions.caller import Caller
    from preservation.catalogue.models import Site


class NoArchive(WrongUsage):
    def __init__(self, home: Home) -> None:
        super().__init__(
            f"There is no archive in {home.path}. Name yours with --home or $STRONGROOM_HOME, "
            f"or make one with `strongroom init --home {shlex.quote(str(home.path))}`."
        )


def open_archive() -> Home:
    """Open the archive and migrate it if need be. Call this before importing a model or service."""
    home = Home.from_environment()
    if not home.has_catalogue():  # merely connecting would create it
        raise NoArchive(home)
    lock_shared(home)
    start_django()
    from preservation.storage.ledger import stale_catalogue

    if _is_postgresql():
        _check_database(home)
    if _migrations_wait() or _totals_wait():
        from preservation.storage.ledger import missing_cartridges

        with locked(home):
            migrate()
            missing_cartridges.upgrade_states()
    if not is_founded():
        raise NoArchive(home)
    remember_archive(home)
    stale_catalogue.compare_with_home()
    return home


def open_as_caller(output: Output, *, yes: bool = False, actor: str | None = None) -> "Caller":
    """Open the archive, and return the caller for a command's actions.

    `yes` confirms them all, and `actor` is the user that `--as` names.
    """
    open_archive()
    from preservation.accounts.users import user_named
    from preservation.cli.caller import CommandCaller

    return CommandCaller(user_named(actor) if actor else None, output=output, yes=yes)


def find_site(name: str) -> "Site":
    """Return the site of that name in the open archive, or raise WrongUsage."""
    from preservation.storage.ledger.lookups import site_named

    return site_named(name)


def start_django() -> None:
    import django

    os.environ["DJANGO_SETTINGS_MODULE"] = "preservation.config.settings"
    django.setup()


def migrate() -> None:
    from django.db import connection

    from preservation.catalogue import schema

    schema.migrate(connection)


def is_founded() -> bool:
    from django.db import connection

    from preservation.catalogue.schema import archive_in

    return archive_in(connection) is not None


def remember_archive(home: Home) -> None:
    """Tie the home to the archive in its PostgreSQL database, so that a wrong URL is noticed."""
    from django.db import connection

    from preservation.catalogue.schema import archive_in

    if _is_postgresql() and not home.archive_id_file.exists() and (held := archive_in(connection)):
        home.write_private(home.archive_id_file, held)


def refuse_another_archive(home: Home) -> None:
    from django.db import connection

    from preservation.catalogue.schema import archive_in
    from preservation.config.postgresql.server import described

    if not _is_postgresql() or not home.archive_id_file.exists():
        return
    own, held = home.archive_id_file.read_text().strip(), archive_in(connection)
    if held not in (own, None):
        raise Rejected(
            f"The {described(connection)} holds another archive, {held}. {home.path} belongs to "
            f"{own}. Nothing was changed. Correct the URL in {home.database_url_file}."
        )


@contextmanager
def locked(home: Home) -> Iterator[None]:
    """Keep other commands, on any host, from founding or migrating this archive meanwhile."""
    from django.db import connection

    from preservation.config.postgresql.server import tables_locked

    descriptor = os.open(home.path, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX)
        with tables_locked(connection) if _is_postgresql() else nullcontext():
            refuse_another_archive(home)
            yield
    finally:
        os.close(descriptor)


def _is_postgresql() -> bool:
    from django.db import connection

    return connection.vendor == "postgresql"


def _check_database(home: Home) -> None:
    """Refuse a database that was named by mistake, before any migration can touch it."""
    from django.db import connection

    from preservation.config.postgresql.server import described, reach

    reach(connection)
    refuse_another_archive(home)
    if not is_founded():
        with locked(home):  # another host may be founding it
            if not is_founded():
                raise WrongUsage(
                    f"There is no archive in the {described(connection)}. Correct the URL in "
                    f"{home.database_url_file}, restore a backup, or run `strongroom init`."
                )


def _migrations_wait() -> bool:
    from django.db import connection

    from preservation.catalogue.schema import migrations_wait

    return migrations_wait(connection)


def _totals_wait() -> bool:
    from django.db import connection

    from preservation.catalogue.triggers import are_totals_kept

    return not are_totals_kept(connection)
