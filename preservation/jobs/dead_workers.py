"""Identifies the process that holds a job, and finds out whether it is still alive."""

import os
import socket
from datetime import datetime
from pathlib import Path
from uuid import UUID

from django.db import connection
from django.utils import timezone

from preservation.catalogue import times
from preservation.catalogue.models import Job, JobState
from preservation.config.current import options

_abandoned: set[tuple[UUID, int]] = set()


def abandon_attempt(job: Job) -> None:
    """Stop holding an attempt whose end could not be recorded, so that it can be run again."""
    _abandoned.add((job.pk, job.attempts))


def this_process() -> str:
    return f"{socket.gethostname()} {_process_table()} {os.getpid()} {_started(os.getpid())}"


def is_held(job: Job) -> bool:
    """Return whether the job's process is alive: by its id on this host, or else its heartbeat."""
    if job.state != JobState.RUNNING or (job.pk, job.attempts) in _abandoned:
        return False
    _host, table, pid, started = job.holder.rsplit(" ", 3)
    if table == _process_table():
        return _started(int(pid)) == started
    if job.heartbeat_at is None:
        return False
    return -times.SKEW <= shared_now() - job.heartbeat_at < options().jobs.lease


def _process_table() -> str:
    """Return an id for this boot, namespace and user, within which process ids are comparable."""
    boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    return f"{boot}:{Path('/proc/self/ns/pid').stat().st_ino}:{os.getuid()}"


def _started(pid: int) -> str | None:
    """Return a process's start time, which distinguishes it from a later one with the same id."""
    try:
        status = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    except (FileNotFoundError, ProcessLookupError):
        return None
    return None if status[0] in "ZX" else status[19]


def shared_now() -> datetime:
    """Return the time by a clock that all hosts share, so that a fast clock expires no lease."""
    if not options().jobs.broker or connection.vendor != "postgresql":
        return timezone.now()
    with connection.cursor() as cursor:
        cursor.execute("SELECT clock_timestamp()")
        now: datetime = cursor.fetchone()[0]
    return now
