"""Shows the progress of a command's jobs, and the requests that they wait for."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING
from uuid import UUID

from preservation.catalogue.models import Job
from preservation.jobs.run import AWAITED_REQUESTS, Watcher
from preservation.storage.operator_requests import AWAITED_SUPPLIES

if TYPE_CHECKING:
    from rich.console import Console


def announcing(say: Callable[[str], None], watcher: Watcher | None) -> Watcher:
    """Return a watcher that also prints each operator request once."""
    printed: set[str] = set()

    def watch(job: Job) -> None:
        requests = job.progress.get(AWAITED_REQUESTS, ())
        for line in (*requests, *job.progress.get(AWAITED_SUPPLIES, ())):
            if line not in printed:
                if not printed and requests:
                    say("To answer a request, run `strongroom requests done ID` or `decline ID`.")
                printed.add(line)
                say(line)
        if watcher:
            watcher(job)

    return watch


@contextmanager
def bars(console: "Console") -> Iterator[Watcher]:
    from rich import progress  # slow to load, and only a terminal needs it

    display = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.DownloadColumn(binary_units=True),
        progress.TransferSpeedColumn(),
        progress.TimeRemainingColumn(),
        console=console,
        transient=True,
        redirect_stdout=False,
    )
    shown: dict[UUID, tuple[str, progress.TaskID]] = {}
    lock = threading.Lock()  # jobs at different sites report from their own threads

    def watch(job: Job) -> None:
        step = job.progress.get("step", job.kind)
        with lock:
            if job.id in shown and shown[job.id][0] != step:
                display.remove_task(shown.pop(job.id)[1])
            if job.id not in shown:
                shown[job.id] = step, display.add_task(step, total=None)
            display.update(
                shown[job.id][1],
                completed=job.progress.get("done", 0),
                total=job.progress.get("total") or None,
            )

    with display:
        yield watch
