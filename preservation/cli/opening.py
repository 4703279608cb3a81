"""Finding the archive, and making Django ready to work on it."""

import fcntl
import os
import shlex
from collections.abc import Iterator
from contextlib import contextmanager

from preservation.config.home import Home
from preservation.config.occupancy import occupy
from preservation.errors import WrongUsage


class NoArchive(WrongUsage):
    def __init__(self, home: Home) -> None:
        super().__init__(
            f"There is no archive in {home.path}. Name yours with --home or $STRONGROOM_HOME, "
            f"or make one with `strongroom init --home {shlex.quote(str(home.path))}`."
        )


def open_archive() -> Home:
    """Call this before importing a model or a service."""
    home = Home.from_environment()
    if not home.catalogue_file.is_file():  # merely connecting would create it
        raise NoArchive(home)
    occupy(home)
    start_django()
    if _migrations_wait():
        with locked(home):
            migrate()
    if not is_founded():
        raise NoArchive(home)
    return home


def start_django() -> None:
    import django

    os.environ["DJANGO_SETTINGS_MODULE"] = "preservation.config.settings"
    django.setup()


def migrate() -> None:
    from django.core.management import call_command

    call_command("migrate", verbosity=0, interactive=False, skip_checks=True)


def is_founded() -> bool:
    from preservation.catalogue.models import Archive

    return Archive.objects.exists()


@contextmanager
def locked(home: Home) -> Iterator[None]:
    """Keep other commands from founding or migrating this archive meanwhile."""
    descriptor = os.open(home.path, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)


def _migrations_wait() -> bool:
    from django.db import connection
    from django.db.migrations.executor import MigrationExecutor

    executor = MigrationExecutor(connection)
    return bool(executor.migration_plan(executor.loader.graph.leaf_nodes()))
