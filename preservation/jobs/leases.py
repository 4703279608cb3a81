"""Leases, which give one job exclusive use of a drive, a cartridge or a piece of work."""

import time
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from django.db import IntegrityError
from django.db.models import Q

from preservation.catalogue.locks import shared_transaction
from preservation.catalogue.models import Job, JobState, Lease
from preservation.jobs.dead_workers import is_held
from preservation.jobs.run import Run

_POLL = 0.1  # seconds


def taken(resources: Collection[str]) -> set[str]:
    """Return the resources that a live job has leased. Dead jobs' leases are deleted."""
    return {lease.resource for lease in _living(Q(resource__in=resources))}


def beginning_with(*prefixes: str) -> list[Lease]:
    """Return the live leases whose names have any of the prefixes, as one consistent snapshot."""
    named = Q(*(("resource__startswith", prefix) for prefix in prefixes), _connector=Q.OR)
    # SQLite's match ignores case.
    return [lease for lease in _living(named) if lease.resource.startswith(prefixes)]


def _living(which: Q) -> list[Lease]:
    held = []
    for lease in Lease.objects.filter(which).select_related("job"):
        job = lease.job
        if job.attempts == lease.attempt and is_held(job):
            held.append(lease)
            continue
        # If the holder is only slow, this stops it at its next `Run.confirm`.
        Job.objects.filter(pk=job.pk, attempts=lease.attempt, state=JobState.RUNNING).update(
            state=JobState.QUEUED
        )
        Lease.objects.filter(pk=lease.pk, job=job, attempt=lease.attempt).delete()
    return held


def any_taken(prefix: str) -> bool:
    return bool(beginning_with(prefix))


def try_take(
    run: Run, resources: Collection[str], purposes: Mapping[str, Any] | None = None
) -> bool:
    """Lease all of `resources` or none, so that no two jobs can deadlock. Return True if all.

    `purposes` describes the use of any of them, for other jobs to read.
    """
    if taken(resources):
        return False
    job, purposes = run.job, purposes or {}
    leases = [
        Lease(resource=name, job=job, attempt=job.attempts, purpose=purposes.get(name, {}))
        for name in sorted(resources)  # in one order, since an insert waits for a rival's commit
    ]
    try:
        with shared_transaction():
            Lease.objects.bulk_create(leases)
    except IntegrityError:
        return False
    return True


@shared_transaction()
def release(run: Run, resources: Collection[str]) -> None:
    Lease.objects.filter(resource__in=resources, job=run.job, attempt=run.job.attempts).delete()


def pause(run: Run) -> None:
    """Sleep briefly, and raise if the job has been cancelled meanwhile."""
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
