"""Decides what a worker does next.

A worker runs only a few jobs of each kind at once, and leaves the others queued instead of making
them wait for a thread. So long tape jobs never hold up a tick or an ingest, and the broker's
messages never pile up. A message may reach a worker that has no room, so each worker also looks
for waiting jobs by itself.
"""

import logging
import threading
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from preservation.catalogue.models import Job
from preservation.config.current import options
from preservation.jobs import registry
from preservation.jobs.cleanup import clean_up_after_kills
from preservation.jobs.queue import wake
from preservation.jobs.runner import claim_next, due_jobs, execute, run_if_free, waiting_jobs

log = logging.getLogger(__name__)

stopping = threading.Event()  # set when the worker is to begin no further job
_busy: Counter[str] = Counter()
_counting = threading.Lock()


def tick() -> None:
    """Run every periodic task and wake the waiting jobs, unless the last tick is still running."""
    with _slot("the tick", limit=1) as granted:
        if not granted:
            return
        for task in registry.periodic_tasks():
            try:
                task()
            except Exception:
                log.exception("The periodic task %s failed", task.__name__)
        for job in _next_in_line(lambda kind: options().jobs.at_once):
            wake(job)


def site_tick(start: Callable[[str], object]) -> None:
    """Start the waiting jobs on a site's host. Only the main host runs the periodic tasks."""
    clean_up_after_kills()
    start_waiting(start)


def start_waiting(start: Callable[[str], object]) -> None:
    """Call `start` with the id of each waiting job for which this worker has room."""
    for job in _next_in_line(lambda kind: options().jobs.at_once - _busy[kind]):
        start(str(job.pk))


def work_on(job_id: str) -> None:
    """Run a job if there is room for its kind, and then the jobs of that kind that wait."""
    kind = Job.objects.filter(pk=job_id).values_list("kind", flat=True).first()
    if kind is None or stopping.is_set():
        return
    with _slot(kind, limit=options().jobs.at_once) as granted:
        if not granted:
            return
        run_if_free(job_id)
        while not stopping.is_set() and (job := claim_next(kind)):
            execute(job)


def _next_in_line(room_for: Callable[[str], int]) -> list[Job]:
    """Return the oldest waiting jobs, as many of each kind as there is room for."""
    kinds = due_jobs().order_by().values_list("kind", flat=True).distinct()
    jobs = (job for kind in kinds if (room := room_for(kind)) for job in waiting_jobs(kind, room))
    return sorted(jobs, key=lambda job: job.sequence)


@contextmanager
def _slot(kind: str, limit: int) -> Iterator[bool]:
    with _counting:
        granted = _busy[kind] < limit
        _busy[kind] += granted
    try:
        yield granted
    finally:
        with _counting:
            _busy[kind] -= granted
