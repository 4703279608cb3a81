"""Restores a backup into a home.

Only PostgreSQL needs Django for this, since a SQLite catalogue may be in any state.
"""

import sqlite3
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from uuid import UUID

from preservation.config.database import read_url
from preservation.config.home import Home, lock_exclusive
from preservation.errors import Rejected, WrongUsage
from preservation.storage.backups import backup_file, sqlite
from preservation.storage.backups.sqlite import new_folder, set_aside
from preservation.syncing import sync
from preservation.tape.label import Label
from preservation.units import MIB


@dataclass(frozen=True)
class Restored:
    """The result of restoring a backup."""

    archive: str
    created_at: str  # the backup's
    kept_aside: Path | None  # the folder that holds what it replaced


def restore_backup(
    backup: Path, home: Home, *, replace: bool = False, url: str | None = None
) -> Restored:
    """Restore to the PostgreSQL database at `url`, or else to where the home's catalogue is."""
    if not backup.is_file():
        raise WrongUsage(f"There is no file {backup}.")
    if home.path.exists() and not home.path.is_dir():
        raise WrongUsage(f"{home.path} is a file. An archive needs a folder.")
    home.path.mkdir(mode=0o700, parents=True, exist_ok=True)
    with lock_exclusive(home), TemporaryDirectory(prefix=".restoring-", dir=home.path) as name:
        own_url = read_url(home)
        url = url or own_url
        replaced = [home.options_file, home.secret_file, home.archive_id_file]
        work = Path(name)
        manifest = backup_file.unpack(backup, work)
        require_same_archive(home, manifest.archive)
        if url is None or url != own_url:
            if home.has_catalogue() and not replace:
                raise _catalogue_exists(str(home.path))
            replaced += [*sqlite.live_files(home), home.database_url_file]
        sqlite.fail_active_jobs(dumped := work / sqlite.DUMP)
        sqlite.mark_restored(dumped)
        for member in backup_file.MEMBERS:
            sync(work / member)
        folder = None
        if url is not None:
            folder = _load_postgresql(dumped, manifest.archive, home, url, replace)
        kept_aside = set_aside(home, replaced, folder)
        (work / backup_file.OPTIONS).replace(home.options_file)
        (work / backup_file.SECRET).replace(home.secret_file)
        if url is None:
            sqlite.load(dumped, home)  # last: until now, the home holds no archive
        else:
            home.write_private(home.archive_id_file, manifest.archive)
            home.write_private(home.database_url_file, url)
        sync(home.path)
    return Restored(manifest.archive, manifest.created_at, kept_aside)


def _load_postgresql(
    dumped: Path, archive: str, home: Home, url: str, replace: bool
) -> Path | None:
    """Load the catalogue. Return the folder that keeps what the database held, if anything."""
    from preservation.catalogue.schema import archive_in, migrate
    from preservation.config.postgresql.server import described
    from preservation.storage.backups import postgresql

    folder = None
    with postgresql.locked_database(url) as target:
        if held := archive_in(target):
            if held != archive or url != read_url(home):
                raise Rejected(
                    f"The {described(target)} holds the catalogue of another home or archive, "
                    "and was left as it is. Name an empty one with --database."
                )
            if not replace:
                raise _catalogue_exists(f"the {described(target)}")
            migrate(target)
            folder = new_folder(home)
            postgresql.dump(url, folder / sqlite.DUMP)
            sync(folder)
            sync(home.path)
        postgresql.load(dumped, target)
    return folder


def _catalogue_exists(place: str) -> Rejected:
    return Rejected(
        f"There is a catalogue in {place}, and it was left as it is. "
        "Add --replace to set it aside and restore the backup in its place."
    )


def require_same_archive(home: Home, archive: str) -> None:
    """Refuse unless the home is of this archive, by its catalogue or else by its cartridges."""
    if own := _in_catalogue(home):
        evidence = f"the catalogue in {home.path} is of the archive {own}"
        owners = {own}
    else:
        owners = _on_labels(home, until=archive)
        evidence = f"the cartridges in {home.path} are of the archive {', '.join(sorted(owners))}"
    if owners and archive not in owners:
        raise Rejected(
            f"This is a backup of another archive, {archive}: {evidence}. Nothing was changed. "
            "Choose one of this archive's backups, or restore it into an empty home."
        )


def _in_catalogue(home: Home) -> str | None:
    if home.database_url_file.exists():
        return home.archive_id_file.read_text().strip() if home.archive_id_file.exists() else None
    address = f"{home.catalogue_file.absolute().as_uri()}?mode=ro"
    with suppress(sqlite3.Error, ValueError), closing(sqlite3.connect(address, uri=True)) as db:
        for (key,) in db.execute("SELECT id FROM catalogue_archive"):
            return str(UUID(key))
    return None


def _on_labels(home: Home, until: str) -> set[str]:
    """Return the archives that the home's virtual cartridges name, stopping at `until`."""
    owners = set()
    for path in home.path.glob("libraries/*/cartridges/*/000000"):
        with suppress(OSError), path.open("rb") as file:
            if label := Label.decode(file.read(MIB)):
                owners.add(label.archive)
        if until in owners:
            break
    return owners
