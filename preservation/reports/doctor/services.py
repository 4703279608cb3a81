"""The virus scanner and the mail server, where they are configured."""

from collections.abc import Iterator
from tempfile import TemporaryFile
from typing import Any

from kombu.connection import Connection

from preservation.alerts.mail import mail_server, why_failed
from preservation.config.current import in_home, options
from preservation.jobs.broker import with_timeout
from preservation.jobs.heartbeats import time_since_tick
from preservation.jobs.hosts import is_main_host
from preservation.packages.clamd import Clamd, NotScanned
from preservation.reports.doctor.checks import Check, failed, ok, warning

_TIMEOUT = 10  # seconds


def clamd() -> Iterator[Check]:
    virus = options().virus
    if not virus.clamd:
        return
    scanner = Clamd(virus.tcp or in_home(virus.clamd), _TIMEOUT)
    try:
        scanner.scan([b"Strongroom"])
    except NotScanned as error:
        report, effect = (
            (failed, "are not accepted") if virus.required else (warning, "go unscanned")
        )
        detail = f"Deposits {effect}: {error}."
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
    if quiet is not None and quiet < max(jobs.lease, 3 * jobs.tick):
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
