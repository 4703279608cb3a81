"""One attempt at a job, as its handler sees it: progress, scratch space and cancellation."""

import shutil
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import cached_property
from pathlib import Path
from typing import Any

from django.db import DatabaseError, connection
from django.db.models import QuerySet

from preservation.catalogue.events import SOFTWARE
from preservation.catalogue.locks import shared_update
from preservation.catalogue.models import Job, JobState
from preservation.config.current import options
from preservation.errors import Unfinished
from preservation.jobs.dead_workers import shared_now
from preservation.jobs.spool_mount import working_root
from preservation.tape.drive_scheduler.requests import Priority
from preservation.tape.landmarks import Landmarks
from preservation.tape.obstacles import Obstacles

Watcher = Callable[[Job], None]
AWAITED_REQUESTS = "asking"  # in a job's progress: a line for each request that it waits on
_REPORT_EVERY = 0.5  # seconds


class Interrupted(Unfinished):
    """The job was cancelled, or another process has taken it over."""


class Run:
    """One attempt at a job. Its handler reports progress through it, and learns of cancellation."""

    def __init__(self, job: Job, watcher: Watcher | None = None) -> None:
        self.job = job
        self.watcher = watcher
        self.cleanup = ExitStack()  # closed when the attempt ends, while its leases still hold
        self.haste = Priority.ORDINARY
        self.drive_budget: int | None = None  # the most drives that it may hold or leave loaded
        self.stops_if_crowded = False  # it raises `Crowded` in place of doing without a trial
        self.yields_to_recalls = False  # its reads give up their drives to a recall that is overdue
        self.has_asked_for_drives = threading.Event()
        self.at_pauses: list[Callable[[], None]] = []  # called now and then from `advance`
        self.labels_checked: set[str] = set()  # loaded cartridges whose labels it has read
        # By barcode, what it has read of a loaded cartridge, and the number of that mount.
        self.landmarks: dict[str, tuple[int, Landmarks]] = {}
        self.labels_sought: set[str] = set()  # cartridges that it looked for and did not find
        self.obstacles: defaultdict[int, Obstacles] = defaultdict(Obstacles)  # by the site's key
        self._reported = 0.0

    @property
    def agent(self) -> str:
        """The name that the event log gives for this work: the job's owner, or the software."""
        return self.job.owner.username if self.job.owner else SOFTWARE

    @cached_property
    def scratch(self) -> Path:
        """A folder in the spool that lasts as long as this attempt."""
        folder = scratch_root() / f"{self.job.id}.{self.job.attempts}"
        folder.mkdir(parents=True, exist_ok=True)
        self.cleanup.callback(shutil.rmtree, folder, ignore_errors=True)
        return folder

    def step(self, name: str, total: int = 0) -> None:
        """Begin a step of `total` bytes, for the progress bar."""
        self.job.progress |= {"step": name, "done": 0, "total": total}
        self._report()

    def advance(self, done: int) -> None:
        """Add bytes to the step's progress. This is cheap enough to call for every block."""
        self.job.progress["done"] = self.job.progress.get("done", 0) + done
        if time.monotonic() - self._reported > _REPORT_EVERY:
            self._report()
            for action in self.at_pauses:
                action()

    def remember(self, **facts: Any) -> None:
        """Save values in `job.progress` for the next attempt."""
        self.job.progress |= facts
        self._report()

    def confirm(self) -> None:
        """Raise unless this attempt holds the job. In a transaction, that stays so to the end."""
        wanted = self.row().filter(cancelled_at=None)
        if not shared_update(wanted, heartbeat_at=shared_now(), progress=self.job.progress):
            fate = "was cancelled" if self.row().exists() else "was stopped or taken over"
            raise Interrupted(f"The {self.job.kind} job {fate}.")

    def row(self) -> QuerySet[Job]:
        """Return a query that matches the job's row only while this attempt holds it."""
        return Job.objects.filter(
            pk=self.job.pk, state=JobState.RUNNING, attempts=self.job.attempts
        )

    @contextmanager
    def heartbeat(self, rows: Callable[[], QuerySet[Job]] | None = None) -> Iterator[None]:
        """Send heartbeats from a thread, since one command to a drive can take an hour."""
        stop = threading.Event()

        def beat() -> None:
            while not stop.wait(options().jobs.lease.total_seconds() / 5):
                try:
                    shared_update((rows or self.row)(), heartbeat_at=shared_now())
                except DatabaseError:
                    continue  # the lease outlasts a few missed beats
                finally:
                    connection.close()

        thread = threading.Thread(target=beat, name="heartbeat", daemon=True)
        thread.start()
        try:
            yield
        finally:
            stop.set()
            thread.join()

    def _report(self) -> None:
        self._reported = time.monotonic()
        self.confirm()
        if self.watcher:
            self.watcher(self.job)


# The attempt that this thread is in. Jobs that it reserves are its children.
current_run: ContextVar[Run | None] = ContextVar("current_run", default=None)


def scratch_root() -> Path:
    return working_root() / "scratch"
