"""Where the catalogue is: SQLite in the home, unless the home names a PostgreSQL database."""

from importlib.util import find_spec
from typing import Any

from preservation.config.home import Home
from preservation.errors import WrongUsage


def database_settings(home: Home) -> dict[str, Any]:
    if home.database_url_file.exists():
        return _postgresql(home)
    return {
        "ENGINE": "django.db.backends.sqlite3",
        "NAME": home.catalogue_file,
        "OPTIONS": {
            # A transaction that only later asks for the write lock would fail instead of waiting.
            "transaction_mode": "IMMEDIATE",
            "timeout": 120,
            "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL",
        },
    }


def _postgresql(home: Home) -> dict[str, Any]:
    file = home.database_url_file
    if file.stat().st_mode & 0o077:
        raise WrongUsage(f"{file} may hold a password. Make it private with `chmod 600`.")
    if not find_spec("psycopg"):
        raise WrongUsage(f"{file} names PostgreSQL, which needs `strongroom[postgresql]`.")
    from psycopg import ProgrammingError
    from psycopg.conninfo import conninfo_to_dict

    try:
        parts = conninfo_to_dict(file.read_text("utf-8-sig").strip())
    except (ProgrammingError, UnicodeError):  # their messages would repeat the password
        parts = {}
    if not parts.get("dbname"):
        raise WrongUsage(f"{file} must hold a URL such as postgresql://USER:PASSWORD@HOST/NAME.")
    names = {
        "NAME": "dbname",
        "USER": "user",
        "PASSWORD": "password",
        "HOST": "host",
        "PORT": "port",
    }
    named = {setting: parts.pop(part, "") for setting, part in names.items()}
    return {"ENGINE": "django.db.backends.postgresql", **named, "OPTIONS": parts}
