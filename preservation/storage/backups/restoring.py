"""Putting a backup in a home. It needs no Django, so what it replaces may be in any state."""

from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

from preservation.config.home import Home
from preservation.config.occupancy import alone_in
from preservation.errors import Rejected, WrongUsage
from preservation.storage.backups import database, files
from preservation.syncing import sync


@dataclass(frozen=True)
class Restored:
    archive: str
    created_at: str  # the backup's
    kept_aside: Path | None  # the folder that holds what it replaced


def restore_backup(backup: Path, home: Home, *, replace: bool = False) -> Restored:
    if not backup.is_file():
        raise WrongUsage(f"There is no file {backup}.")
    if home.path.exists() and not home.path.is_dir():
        raise WrongUsage(f"{home.path} is a file. An archive needs a folder.")
    home.path.mkdir(mode=0o700, parents=True, exist_ok=True)
    with alone_in(home), TemporaryDirectory(prefix=".restoring-", dir=home.path) as name:
        if home.catalogue_file.exists() and not replace:
            raise Rejected(
                f"There is a catalogue in {home.path}, and it was left as it is. "
                "Add --replace to set it aside and restore the backup in its place."
            )
        work = Path(name)
        manifest = files.unpack(backup, work)
        database.end_work(work / database.DUMP)
        for member in files.MEMBERS:
            sync(work / member)
        kept_aside = _set_aside(home)
        (work / files.OPTIONS).replace(home.options_file)
        (work / files.SECRET).replace(home.secret_file)
        database.load(work / database.DUMP, home)  # last: until now, the home holds no archive
        sync(home.path)
    return Restored(manifest.archive, manifest.created_at, kept_aside)


def _set_aside(home: Home) -> Path | None:
    replaced = [*database.live_files(home), home.options_file, home.secret_file]
    if not (present := [path for path in replaced if path.exists()]):
        return None
    folder = Path(mkdtemp(prefix=f"replaced-{datetime.now(UTC):%Y%m%dT%H%M%SZ}-", dir=home.path))
    for path in present:
        path.rename(folder / path.name)
    sync(folder)
    sync(home.path)
    return folder
