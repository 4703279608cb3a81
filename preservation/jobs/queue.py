"""Adding jobs."""

from datetime import timedelta
from typing import Any

from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from preservation.catalogue.models import ACTIVE, Job, JobState, User
from preservation.config.current import options
from preservation.jobs.holders import this_process
from preservation.jobs.run import current_run


def submit(kind: str, *, owner: User | None = None, **arguments: Any) -> Job:
    """Queue a job for a worker."""
    job = Job.objects.create(kind=kind, arguments=arguments, owner=owner)
    # The scheduler wakes a worker at its next tick anyway, so a lost message costs only time.
    transaction.on_commit(lambda: wake(job), robust=True)
    return job


def submit_once(kind: str, **arguments: Any) -> Job:
    """Queue a job, unless the same one is waiting, is running, or has only just failed."""
    lately = timezone.now() - options().jobs.retry
    twins = Job.objects.filter(
        Q(state__in=ACTIVE)
        | Q(state__in=(JobState.FAILED, JobState.CANCELLED), ended_at__gt=lately),
        kind=kind,
        arguments=arguments,
    )
    return twins.first() or submit(kind, **arguments)


def submit_every(interval: timedelta, kind: str, **arguments: Any) -> None:
    """Queue a job, unless the same one has been done within `interval`."""
    done = Job.objects.filter(kind=kind, arguments=arguments, state=JobState.DONE)
    if not done.filter(created_at__gt=timezone.now() - interval).exists():
        submit_once(kind, **arguments)


def reserve(kind: str, *, owner: User | None = None, **arguments: Any) -> Job:
    """Make a job that this process holds from the start, to be given to `execute`."""
    run = current_run.get()
    return Job.objects.create(
        kind=kind,
        arguments=arguments,
        owner=owner,
        parent=run.job if run else None,
        state=JobState.RUNNING,
        holder=this_process(),
        foreground=True,
        attempts=1,
        heartbeat_at=timezone.now(),
    )


def wake(job: Job) -> None:
    from preservation.config.celery import RUN_JOB, app  # slow to import, and seldom needed

    app.send_task(RUN_JOB, args=[str(job.pk)])
