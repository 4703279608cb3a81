"""Checks the virus scanner, mail server, broker, scheduler, spool, bucket and backup folder."""

import os
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

from kombu.connection import Connection

from preservation.alerts.conditions.spool import NEARLY_FULL, OFFLINE_ADVICE
from preservation.alerts.mail import mail_server, why_failed
from preservation.config.current import home, in_home, options
from preservation.errors import StrongroomError
from preservation.jobs import spool_mount
from preservation.jobs.broker import with_timeout
from preservation.jobs.heartbeats import is_scheduler_running, time_since_tick
from preservation.jobs.hosts import is_main_host
from preservation.packages.clamd import Clamd, NotScanned
from preservation.reports.doctor.checks import Check, failed, ok, warning
from preservation.storage import spool
from preservation.storage.backups.create import backup_folder
from preservation.storage.bucket import configured_bucket
from preservation.syncing import sync
from preservation.units import format_size

_TIMEOUT = 10  # seconds


def clamd() -> Iterator[Check]:
    virus = options().virus
    if not virus.clamd:
        return
    scanner = Clamd(virus.tcp or in_home(virus.clamd), _TIMEOUT)
    try:
        scanner.scan([b"Strongroom"])
    except NotScanned as error:
        report = failed if virus.required else warning
        detail = f"Deposits {'are not accepted' if virus.required else 'go unscanned'}: {error}."
        yield report("clamd", detail, "Start clamd, or correct `clamd` under [virus].")
    else:
        yield ok("clamd", f"It scans at {virus.clamd}.")


def mail() -> Iterator[Check]:
    chosen = options().mail
    if not chosen.host:
        return
    try:
        with mail_server():  # connects and signs in, and sends nothing
            pass
    except (OSError, ValueError) as error:
        detail = f"The mail server {chosen.host}:{chosen.port} cannot be used: {why_failed(error)}"
        yield failed("mail", detail, "Start it, or correct the options under [mail].")
    else:
        yield ok("mail", f"{chosen.host}:{chosen.port} lets us in.")


def broker() -> Iterator[Check]:
    yield _server(url) if (url := options().jobs.broker) else _mailbox()


def scheduler() -> Iterator[Check]:
    if not is_main_host():
        return
    jobs, quiet = options().jobs, time_since_tick()
    if quiet is not None and is_scheduler_running():
        ago = max(0, quiet.total_seconds())
        yield ok("scheduler", f"A worker did the scheduled duties {ago:.0f} s ago.")
        return
    # Without a broker, an archive may well be worked by commands alone.
    report = failed if jobs.broker else warning
    yield report(
        "scheduler",
        "The worker or the scheduler is not running, so nothing is flushed or audited by itself.",
        "Start `strongroom serve`, or their units.",
    )


def _mailbox() -> Check:
    folder = in_home("mailbox")
    try:
        folder.mkdir(exist_ok=True)
        TemporaryFile(dir=folder).close()
    except OSError as error:
        advice = "Make it a folder that the archive's user can write to."
        return failed("broker", f"{folder}: {error.strerror}", advice)
    return ok("broker", f"Messages go through {folder}.")


def _server(url: str) -> Check:
    limits = {"socket_timeout": _TIMEOUT, "socket_connect_timeout": _TIMEOUT}
    connect: Any = Connection  # kombu does not annotate it

    def ask() -> Check:
        with connect(url, connect_timeout=_TIMEOUT, transport_options=limits) as connection:
            connection.connect()
            connection.channel().close()
            return ok("broker", f"{connection.as_uri()} answers.")  # with stars for a password

    try:
        return with_timeout(ask)
    except Exception as error:  # each transport has errors of its own
        advice = "Start it, or correct `broker` under [jobs]. Redis needs `strongroom[redis]`."
        return failed("broker", f"The broker cannot be used: {error}", advice)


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
