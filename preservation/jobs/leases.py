"""Exclusive holds on drives, cartridges and duties."""

import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager

from django.db import IntegrityError, transaction

from preservation.catalogue.models import Job, JobState, Lease
from preservation.jobs.holders import is_held
from preservation.jobs.run import Run

_POLL = 0.1  # seconds


def taken(resources: Collection[str]) -> set[str]:
    """Those of `resources` that have a living holder. Dead holders' leases are ended."""
    held = set()
    for lease in Lease.objects.filter(resource__in=resources).select_related("job"):
        job = lease.job
        if job.attempts == lease.attempt and is_held(job):
            held.add(lease.resource)
            continue
        # Should the holder be only slow, this stops it at its next confirmation.
        Job.objects.filter(pk=job.pk, attempts=lease.attempt, state=JobState.RUNNING).update(
            state=JobState.QUEUED
        )
        Lease.objects.filter(pk=lease.pk, job=job, attempt=lease.attempt).delete()
    return held


def any_taken(prefix: str) -> bool:
    names = Lease.objects.filter(resource__startswith=prefix).values_list("resource", flat=True)
    return bool(taken(list(names)))


def try_take(run: Run, resources: Collection[str]) -> bool:
    """Take all of `resources` or none, so that no two jobs can wait for each other."""
    if taken(resources):
        return False
    job = run.job
    leases = [Lease(resource=name, job=job, attempt=job.attempts) for name in sorted(resources)]
    try:
        with transaction.atomic():
            Lease.objects.bulk_create(leases)
    except IntegrityError:
        return False
    return True


def release(run: Run, resources: Collection[str]) -> None:
    Lease.objects.filter(resource__in=resources, job=run.job, attempt=run.job.attempts).delete()


def pause(run: Run) -> None:
    """Wait a moment for another job, staying open to cancellation."""
    time.sleep(_POLL)
    run.remember()


@contextmanager
def holding(run: Run, *resources: str) -> Iterator[None]:
    while not try_take(run, resources):
        pause(run)
    try:
        yield
    finally:
        release(run, resources)
