"""Decides what a worker does next.

A worker runs only a few jobs of each kind at once, and leaves the others queued instead of making
them wait for a thread. So long tape jobs never hold up a tick or an ingest, and the broker's
messages never pile up.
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
from preservation.jobs.runner import due_jobs, run_if_free, waiting_jobs

log = logging.getLogger(__name__)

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
        for job in _next_in_line():
            wake(job)


def site_tick(start: Callable[[str], object]) -> None:
    """Start the waiting jobs on a site's host. Only the main host runs the periodic tasks."""
    clean_up_after_kills()
    for job in _next_in_line():
        start(str(job.pk))


def work_on(job_id: str) -> None:
    """Run a job if there is room for its kind, and then wake the next jobs of that kind."""
    kind = Job.objects.filter(pk=job_id).values_list("kind", flat=True).first()
    if kind is None:
        return
    with _slot(kind, limit=options().jobs.at_once) as granted:
        ended = granted and run_if_free(job_id)
    if ended:
        for job in waiting_jobs(kind, most=max(1, options().jobs.at_once - _busy[kind])):
            wake(job)


def _next_in_line() -> list[Job]:
    """Return the oldest waiting jobs, as many of each kind as a worker can run."""
    kinds = due_jobs().order_by().values_list("kind", flat=True).distinct()
    jobs = (job for kind in kinds for job in waiting_jobs(kind, most=options().jobs.at_once))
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
