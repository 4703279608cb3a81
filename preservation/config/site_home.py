"""Creates the home of a site's worker from the main host's options."""

import json
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from preservation.config.home import Home
from preservation.config.options_file import read_options
from preservation.errors import Rejected, WrongUsage

_SHARED = ("jobs", "bucket", "tape", "audit", "log")  # the sections that a site's worker obeys


@contextmanager
def joining(home: Home, site: str, database: str, broker: str, main: Path | None) -> Iterator[None]:
    """Write the home's options and database.url, and take them back if the block fails."""
    own = _read(home.options_file) if home.options_file.exists() else {}
    sites = own.get("jobs", {}).get("sites", [])
    if home.catalogue_file.exists() or (home.secret_file.exists() and not sites):
        raise Rejected(f"{home.path} is the home of an archive. Give the worker one of its own.")
    if not (database or home.database_url_file.exists()):
        raise WrongUsage("Name the archive's PostgreSQL catalogue with --database URL.")
    shared = {name: table for name, table in _read(main).items() if name in _SHARED} if main else {}
    wanted = own | shared
    wanted["jobs"] = wanted.get("jobs", {}) | {"sites": list(dict.fromkeys([*sites, site]))}
    if broker:
        wanted["jobs"]["broker"] = broker
    changes = {home.options_file: _as_toml(wanted)} if wanted != own else {}
    changes |= {home.database_url_file: f"{database}\n"} if database else {}
    had_id = home.archive_id_file.exists()
    before = {path: path.read_bytes() for path in changes if path.exists()}
    home.path.mkdir(mode=0o700, parents=True, exist_ok=True)
    try:
        for path, text in changes.items():
            path.touch(mode=0o600)
            path.chmod(0o600)  # both may hold passwords
            path.write_text(text, "utf-8")
        yield
    except BaseException:
        if not had_id:
            home.archive_id_file.unlink(missing_ok=True)
        for path in changes:
            if path in before:
                path.write_bytes(before[path])
            else:
                path.unlink(missing_ok=True)
        raise


def _read(path: Path) -> dict[str, Any]:
    if not path.is_file():
        raise WrongUsage(f"There is no file {path}.")
    read_options(path)  # only to refuse invalid options
    return tomllib.loads(path.read_text("utf-8-sig"))


def _as_toml(sections: dict[str, Any]) -> str:
    """Write options as TOML. JSON spells their strings, numbers, booleans and lists alike."""
    return "\n".join(
        f"[{name}]\n"
        + "".join(f"{key} = {json.dumps(table[key], ensure_ascii=False)}\n" for key in table)
        for name, table in sections.items()
    )
