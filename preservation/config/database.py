"""Chooses the catalogue's database: SQLite in the home, unless the home names PostgreSQL."""

from importlib.util import find_spec
from pathlib import Path
from typing import Any

from preservation.config.home import Home
from preservation.errors import WrongUsage

LONGEST_WAIT = 120  # seconds, for the write lock

_NAMES = {"NAME": "dbname", "USER": "user", "PASSWORD": "password", "HOST": "host", "PORT": "port"}
# Without these, a server that has vanished is waited for without end. A URL can override them.
_TIMEOUTS = {"connect_timeout": "20", "keepalives_idle": "20", "tcp_user_timeout": "60000"}


def database_settings(home: Home) -> dict[str, Any]:
    if (url := read_url(home)) is None:
        return sqlite_settings(home.catalogue_file)
    return postgresql_settings(url, str(home.database_url_file))


def read_url(home: Home) -> str | None:
    file = home.database_url_file
    if not file.exists():
        return None
    if file.stat().st_mode & 0o077:
        raise WrongUsage(f"{file} may hold a password. Make it private with `chmod 600`.")
    return file.read_text("utf-8-sig", "surrogateescape").strip()


def sqlite_settings(file: Path) -> dict[str, Any]:
    return {
        "ENGINE": "django.db.backends.sqlite3",
        "NAME": file,
        "OPTIONS": {
            # A transaction that only later asks for the write lock would fail instead of waiting.
            "transaction_mode": "IMMEDIATE",
            "timeout": LONGEST_WAIT,
            "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL",
        },
    }


def postgresql_settings(url: str, source: str = "--database") -> dict[str, Any]:
    if not find_spec("psycopg"):
        raise WrongUsage(f"{source} names PostgreSQL, which needs `strongroom[postgresql]`.")
    from psycopg import ProgrammingError
    from psycopg.conninfo import conninfo_to_dict

    try:
        parts = conninfo_to_dict(url)
    except (ProgrammingError, UnicodeError):  # their messages would repeat the password
        parts = {}
    if not parts.get("dbname"):
        raise WrongUsage(f"{source} must hold a URL such as postgresql://USER:PASSWORD@HOST/NAME.")
    named = {setting: parts.pop(part, "") for setting, part in _NAMES.items()}
    return {
        "ENGINE": "preservation.config.postgresql",
        **named,
        "OPTIONS": _TIMEOUTS | parts,
        "CONN_MAX_AGE": 600,  # seconds; connecting anew would cost a request more than its queries
    }
