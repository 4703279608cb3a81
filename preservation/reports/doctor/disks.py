"""The spool, its bucket, and the place for backups."""

import os
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryFile

from preservation.alerts.conditions.spool import NEARLY_FULL, OFFLINE_ADVICE
from preservation.config.current import home, in_home, options
from preservation.errors import StrongroomError
from preservation.jobs import spool_mount
from preservation.jobs.hosts import is_main_host
from preservation.reports.doctor.checks import Check, failed, ok, warning
from preservation.storage import spool
from preservation.storage.backups.create import backup_folder
from preservation.storage.bucket import configured_bucket
from preservation.syncing import sync
from preservation.units import format_size


def spool_folder(*, with_catalogue: bool = True) -> Iterator[Check]:
    folder = in_home(options().spool.path)
    if with_catalogue:
        cause = spool_mount.why_offline()
    else:
        cause = f"{folder} lacks its label" if spool_mount.lacks_label() else ""
    if cause:
        yield failed("spool", f"It is offline: {cause}", OFFLINE_ADVICE)
        return
    try:
        _try_writing(
            next(path for path in (folder / "packages", folder, *folder.parents) if path.exists())
        )
    except OSError as error:
        advice = "Let the archive's user write there, or correct `path` under [spool]."
        yield failed("spool", f"{folder}: {error.strerror}", advice)
    else:
        yield ok("spool", f"{folder} can be written and synced.")


def spool_room() -> Iterator[Check]:
    if not spool.is_online():
        return  # which the check of its folder has said
    fullness, room = (spool.fullness(), spool.room()) if is_main_host() else (0, spool.free_disk())
    detail = f"{format_size(room)} is free."
    if room and fullness < NEARLY_FULL:
        yield ok("spool room", detail)
    else:
        advice = "Run `strongroom flush`, free some of the disk, or raise `limit` under [spool]."
        yield (warning if room else failed)("spool room", detail, advice)


def bucket() -> Iterator[Check]:
    if not (found := configured_bucket()):
        return
    try:
        found.probe()
    except StrongroomError as error:
        yield failed("bucket", error, "Start its server, or correct the options under [bucket].")
    else:
        yield ok("bucket", f"An object went to {options().bucket.name}, and came back whole.")


def backup_place() -> Iterator[Check]:
    if not is_main_host():
        return
    folder, advice = backup_folder(), "Set `path` under [backup] to a folder on another disk."
    nearest = next(path for path in (folder, *folder.parents) if path.exists())
    try:
        _try_writing(nearest)
    except OSError as error:
        yield failed("backups", f"None can be written to {folder}: {error.strerror}", advice)
        return
    if home().catalogue_file.exists() and nearest.stat().st_dev == home().path.stat().st_dev:
        yield warning("backups", f"{folder} is on the catalogue's own disk.", advice)
    else:
        yield ok("backups", f"They can be written to {folder}.")


def _try_writing(folder: Path) -> None:
    with TemporaryFile(dir=folder, buffering=0) as file:
        file.write(b"\0")
        os.fsync(file.fileno())
    sync(folder)
