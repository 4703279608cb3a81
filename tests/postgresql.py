"""A real PostgreSQL server in a scratch folder, reached only through a socket of its own."""

import hashlib
import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from urllib.parse import quote

import psycopg
import pytest

_FAST = ("fsync=off", "full_page_writes=off", "autovacuum=off", "jit=off", "max_wal_size=256MB")
# As most servers do, it sorts text as a dictionary would and not by its bytes.
_LOCALE = ("--no-locale", "--locale-provider=icu", "--icu-locale=en-US")


def _programs():
    found = shutil.which("initdb") or max(
        Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=""
    )
    if not found:
        stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        stop("PostgreSQL is not installed.")
    return Path(found).resolve().parent


class Server:
    def __init__(self, programs, folder, settings):
        self.programs, self.folder, self.settings = programs, folder, settings
        self.numbers, self.databases = count(), set()
        self.user = "nobody" if os.geteuid() == 0 else None  # PostgreSQL refuses to run as root

    def run(self, program, *arguments):
        own = {name: value for name, value in os.environ.items() if not name.startswith("PG")}
        done = subprocess.run(
            [self.programs / program, *arguments],
            env=own | {"PGDATA": "data", "PGHOST": str(self.folder), "PGUSER": "strongroom"},
            cwd=self.folder,
            user=self.user,
            capture_output=True,
            text=True,
            timeout=120,
        )
        assert done.returncode == 0, done.stderr

    def start(self):
        options = " -c ".join([f"-k {self.folder}", "listen_addresses=''", *self.settings])
        self.run("pg_ctl", "start", "--wait", "--log", "log", "-o", options)

    def stop(self, mode="immediate"):
        self.run("pg_ctl", "stop", "--mode", mode)

    def url(self, name):
        return f"postgresql://strongroom@{quote(str(self.folder), safe='')}/{name}"

    def administer(self, statement):
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(statement)

    def new_database(self, like="", name=""):
        """The URL of a new database: empty, or a copy of the one at the URL `like`."""
        name = name or f"catalogue{next(self.numbers)}"
        self.drop(name)
        self.administer(f"CREATE DATABASE {name} TEMPLATE {like.rpartition('/')[2] or 'template0'}")
        self.databases.add(name)
        return self.url(name)

    def database_for(self, home, like=""):
        """Make a home's database anew. Its URL stays the same."""
        return self.new_database(like, f"home{hashlib.sha256(bytes(home)).hexdigest()[:16]}")

    def drop(self, name):
        if name in self.databases:
            self.administer(f"DROP DATABASE {name} WITH (FORCE)")
            self.databases.remove(name)


@contextmanager
def running_server(settings=_FAST):
    # Not below pytest's folder, which only its owner may enter.
    ram = os.environ.get("PYTEST_DEBUG_TEMPROOT")
    with tempfile.TemporaryDirectory(prefix="postgresql-", dir=ram) as folder:
        server = Server(_programs(), Path(folder), settings)
        if server.user:
            shutil.chown(folder, server.user)
            server.folder.chmod(0o710)  # for commands that run without root's powers
        server.run("initdb", "-U", "strongroom", "-A", "trust", "-E", "UTF8", "-N", *_LOCALE)
        server.start()
        try:
            yield server
        finally:
            server.stop()
