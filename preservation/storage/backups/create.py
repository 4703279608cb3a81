"""Makes backups on a schedule, and keeps the last few."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from django.conf import settings
from django.utils import timezone

from preservation.catalogue import times
from preservation.catalogue.models import Archive
from preservation.catalogue.models.sequences import next_sequence, sequence_at
from preservation.config.addresses import require_folder
from preservation.config.current import home, in_home, options
from preservation.config.database import read_url
from preservation.errors import Unfinished
from preservation.jobs import leases
from preservation.jobs.queue import submit_every
from preservation.jobs.registry import handles, periodic
from preservation.jobs.run import Run
from preservation.storage.backups import backup_file, postgresql, sqlite
from preservation.syncing import sync
from preservation.threads import WorkerThread

BACKUP = "backup"  # the kind of job, and its lease


@dataclass(frozen=True)
class Backup:
    """A backup in the backup folder."""

    path: Path
    created_at: datetime
    bytes: int
    sequence: int = 0  # 0 if it has none, and its date is in the future


@dataclass(frozen=True)
class BackupMade:
    """The result of a backup job: the new file, and the old ones that it removed."""

    path: str
    bytes: int
    removed: list[str]


def backup_folder() -> Path:
    return in_home(options().backup.path)


def backups() -> list[Backup]:
    """Return this archive's backups, newest first. Other files in the folder are ignored."""
    found, pattern = [], _name_pattern()
    for path in backup_folder().glob("*.tar"):
        with suppress(ValueError, FileNotFoundError):
            at = datetime.strptime(path.name, pattern).replace(tzinfo=UTC)
            sequence = backup_file.sequence_of(path) or (
                0 if times.is_future(at) else sequence_at(at)
            )
            found.append(Backup(path, at, path.stat().st_size, sequence))
    return sorted(found, key=lambda backup: (backup.sequence, backup.created_at), reverse=True)


@handles(BACKUP)
def back_up(run: Run) -> BackupMade:
    require_folder(options().backup.path, unless_at=backup_folder())
    with leases.holding(run, BACKUP):
        try:
            made = _write(run)
        except OSError as error:
            raise Unfinished(
                f"No backup could be written to {backup_folder()}: {error.strerror}."
            ) from error
        older = [backup.path for backup in backups() if backup.path != made]
        surplus = older[options().backup.keep - 1 :]
        for path in surplus:
            path.unlink(missing_ok=True)
    return BackupMade(str(made), made.stat().st_size, list(map(str, surplus)))


@periodic
def back_up_when_due() -> None:
    submit_every(options().backup.interval, BACKUP)


def _write(run: Run) -> Path:
    """Write a backup and return its path. It gets its name only once it has been read back."""
    archive, at, folder = str(Archive.objects.get().id), timezone.now(), backup_folder()
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    draft = folder / f".{archive}.partial"
    draft.unlink(missing_ok=True)
    # This catalogue may come from a backup, and not know the numbers of later ones.
    sequence = next_sequence(after=max((each.sequence for each in backups()), default=0))
    work = run.scratch / "backup"
    work.mkdir(mode=0o700)
    try:
        run.step("Copying the database")
        _gather(work)
        # The check of every index takes as long as the rest, so it has a core of its own.
        checker: WorkerThread[None] = WorkerThread()
        checker.give(lambda: sqlite.check(work / sqlite.DUMP))
        backup_file.pack(work, draft, archive, at, sequence)
        run.step("Reading the backup back")
        backup_file.verify(draft)
        checker.take()
        made = draft.replace(folder / at.strftime(_name_pattern()))
    finally:
        draft.unlink(missing_ok=True)
    sync(folder)
    return made


def _gather(work: Path) -> None:
    if url := read_url(home()):
        postgresql.dump(url, work / sqlite.DUMP)
    else:
        sqlite.dump(home(), work / sqlite.DUMP)
    chosen, secret = home().options_file, home().secret_file
    (work / backup_file.OPTIONS).write_bytes(chosen.read_bytes() if chosen.exists() else b"")
    (work / backup_file.SECRET).write_text(
        secret.read_text() if secret.exists() else settings.SECRET_KEY
    )


def _name_pattern() -> str:
    return f"strongroom-{Archive.objects.get().id.hex[:8]}-%Y%m%dT%H%M%S.%fZ.tar"
