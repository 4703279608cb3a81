"""Connects to a PostgreSQL database, and locks its tables against other hosts' migrations."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from django.db import OperationalError
from django.db.backends.base.base import BaseDatabaseWrapper

from preservation.errors import Rejected, Unfinished, WrongUsage

_TABLES_LOCK = int.from_bytes(b"SRtables")
_OTHERS = """SELECT count(*) FROM pg_stat_activity
    WHERE datname = current_database() AND usename = session_user AND pid <> pg_backend_pid()"""


def described(connection: BaseDatabaseWrapper) -> str:
    """Return the database's name for a message, never with its password."""
    host = connection.settings_dict["HOST"] or "this host"
    return f"PostgreSQL database {connection.settings_dict['NAME']} on {host}"


def reach(connection: BaseDatabaseWrapper) -> None:
    try:
        with connection.cursor() as cursor:
            cursor.execute("SHOW server_encoding")
            (encoding,) = cursor.fetchone()
    except OperationalError as error:
        cause = str(error).splitlines()[0].rpartition("failed: ")[2].removeprefix("FATAL:").strip()
        raise Unfinished(
            f"The {described(connection)} cannot be reached: {cause}. "
            "Check that its server is running, and that the URL is right."
        ) from error
    if encoding != "UTF8":
        raise WrongUsage(
            f"The {described(connection)} has the encoding {encoding}. "
            "Make one with `createdb --encoding UTF8 --template template0`."
        )


def refuse_if_in_use(connection: BaseDatabaseWrapper) -> None:
    with connection.cursor() as cursor:
        for _ in range(50):  # a connection that has just been closed is listed a moment longer
            cursor.execute(_OTHERS)
            if cursor.fetchone() == (0,):
                return
            time.sleep(0.1)
    raise Rejected(
        f"The {described(connection)} is in use. Stop Strongroom on every host, and try again."
    )


@contextmanager
def tables_locked(connection: BaseDatabaseWrapper) -> Iterator[None]:
    """Hold the migration lock on a connection of its own, so that any exit releases it."""
    holder = connection.copy()
    try:
        reach(holder)
        with holder.cursor() as cursor:
            cursor.execute("SET lock_timeout = 0")  # a migration takes as long as it takes
            cursor.execute("SELECT pg_advisory_lock(%s)", [_TABLES_LOCK])
        yield
    finally:
        holder.close()
