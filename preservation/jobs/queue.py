"""Creates jobs, and wakes workers for them."""

from datetime import timedelta
from typing import Any

from django.db import transaction
from django.db.models import Q

from preservation.catalogue import times
from preservation.catalogue.locks import lock_name, shared_transaction
from preservation.catalogue.models import ACTIVE, Job, JobState, Site, User
from preservation.config.current import options
from preservation.errors import Unfinished
from preservation.jobs import broker
from preservation.jobs.dead_workers import shared_now, this_process
from preservation.jobs.hosts import is_here, require_shared_services
from preservation.jobs.registry import runs_at_site
from preservation.jobs.run import current_run

_sender = broker.Sender()


def submit(kind: str, *, owner: User | None = None, **arguments: Any) -> Job:
    """Queue a job for a worker."""
    return _enqueue(Job(kind=kind, arguments=arguments, owner=owner, site=_site(kind, arguments)))


@shared_transaction()
def submit_once(kind: str, **arguments: Any) -> Job:
    """Queue a job, unless the same one is waiting, is running, or has only just failed."""
    _lock_kind(kind)
    lately = times.recent("ended_at", options().jobs.retry)
    twins = Job.objects.filter(
        Q(state__in=ACTIVE) | Q(lately, state__in=(JobState.FAILED, JobState.CANCELLED)),
        kind=kind,
        arguments=arguments,
    )
    return twins.first() or submit(kind, **arguments)


@shared_transaction()
def retry_early(kind: str) -> None:
    """Queue a job now if it has only just failed, without the pause that `submit_once` keeps."""
    _lock_kind(kind)
    twins = Job.objects.filter(kind=kind, arguments={})
    failed = twins.filter(times.recent("ended_at", options().jobs.retry), state=JobState.FAILED)
    if failed.exists() and not twins.filter(state__in=ACTIVE).exists():
        submit(kind)


@shared_transaction()
def submit_every(interval: timedelta, kind: str, **arguments: Any) -> None:
    """Queue a job, unless the same one has been done within `interval`."""
    _lock_kind(kind)
    done = Job.objects.filter(kind=kind, arguments=arguments, state=JobState.DONE)
    if not done.filter(times.recent("created_at", interval)).exists():
        submit_once(kind, **arguments)


def reserve(kind: str, *, owner: User | None = None, **arguments: Any) -> Job:
    """Create a job to pass to `execute`.

    This process holds it from the start, unless it needs a library that is on another host.
    """
    run, site = current_run.get(), _site(kind, arguments)
    parent = run.job if run else None
    job = Job(kind=kind, arguments=arguments, owner=owner, parent=parent, site=site)
    if site and not is_here(site):
        require_shared_services()
        return _enqueue(job)
    job.state, job.foreground, job.attempts = JobState.RUNNING, True, 1
    job.holder, job.heartbeat_at = this_process(), shared_now()
    with shared_transaction():
        job.save(force_insert=True)
    return job


def wake(job: Job) -> None:
    """Send the broker a message that makes a worker look at the job."""
    from preservation.config import celery  # slow to import, and seldom needed

    site = job.site
    queue = celery.queue_of(site.name) if site and site.own_worker else celery.MAIN_QUEUE

    def send() -> None:
        celery.app.send_task(celery.RUN_JOB, args=[str(job.pk)], queue=queue)

    if options().jobs.broker:
        _sender.send(send)
    else:
        send()


def require_broker() -> None:
    from kombu.exceptions import OperationalError

    from preservation.config.celery import app

    def connect() -> None:
        with app.connection_for_write() as connection:
            connection.ensure_connection(max_retries=0)

    try:
        broker.with_timeout(connect)
    except (OperationalError, TimeoutError, KeyError) as error:  # the last for an unknown scheme
        raise Unfinished(f"The broker cannot be reached: {error}") from error


def _lock_kind(kind: str) -> None:
    lock_name(f"submit {kind}")


@shared_transaction()
def _enqueue(job: Job) -> Job:
    job.run_after = shared_now()
    job.save(force_insert=True)
    # A worker looks for waiting jobs at its next tick anyway, so a lost message costs only time.
    transaction.on_commit(lambda: wake(job), robust=True)
    return job


def _site(kind: str, arguments: dict[str, Any]) -> Site | None:
    if arguments.get("site") and runs_at_site(kind):
        return Site.objects.filter(name=arguments["site"]).first()
    return None
