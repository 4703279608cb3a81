"""A real PostgreSQL server in a scratch folder, reached only through a socket of its own."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from urllib.parse import quote

import pytest


def _programs():
    found = shutil.which("initdb") or max(
        Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=""
    )
    if not found:
        stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        stop("PostgreSQL is not installed.")
    return Path(found).resolve().parent


class Server:
    def __init__(self, programs, folder):
        self.programs, self.folder, self.numbers = programs, folder, count()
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

    def new_database(self, like=""):
        """The URL of a new database: empty, or a copy of the one at the URL `like`."""
        name = f"catalogue{next(self.numbers)}"
        self.run("createdb", "--template", like.rpartition("/")[2] or "template0", name)
        return f"postgresql://strongroom@{quote(str(self.folder), safe='')}/{name}"


@contextmanager
def running_server():
    # Not below pytest's folder, which only its owner may enter.
    with tempfile.TemporaryDirectory(prefix="postgresql-") as folder:
        server = Server(_programs(), Path(folder))
        if server.user:
            shutil.chown(folder, server.user)
        server.run("initdb", "-U", "strongroom", "-A", "trust", "-E", "UTF8", "--no-locale", "-N")
        options = f"-c listen_addresses='' -c fsync=off -k {folder}"
        server.run("pg_ctl", "start", "--wait", "--log", "log", "-o", options)
        try:
            yield server
        finally:
            server.run("pg_ctl", "stop", "--mode", "immediate")
