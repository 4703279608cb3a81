"""Claims jobs and runs them, for commands and workers alike, or waits for another host to."""

import errno
import logging
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial
from typing import Any
from uuid import UUID

from django.db import Error, OperationalError, connection
from django.db.models import Q, QuerySet
from django.utils import timezone

from preservation.catalogue.locks import shared_transaction
from preservation.catalogue.models import ACTIVE, Job, JobState, Lease, User
from preservation.errors import Rejected, StrongroomError, Unfinished, WrongUsage
from preservation.jobs.cleanup import clean_up_after_kills
from preservation.jobs.control import cancellation, end_cancelled, failure, pass_on_cancellation
from preservation.jobs.dead_workers import abandon_attempt, is_held, shared_now, this_process
from preservation.jobs.hosts import NoWorker, has_living_worker, jobs_here, note_offline
from preservation.jobs.queue import reserve
from preservation.jobs.registry import Handler, handler_for
from preservation.jobs.run import Run, Watcher, current_run
from preservation.results import Data

log = logging.getLogger(__name__)

MAX_ATTEMPTS = 20  # a job that kills its worker must not do so for ever
UNREACHED = "unreached"  # in the progress of a job that failed because its site had no worker
_CANDIDATES = 8  # more than the workers that are likely to claim at the same moment
_POLL = 0.2  # seconds


def run_now(
    kind: str, *, owner: User | None = None, watcher: Watcher | None = None, **arguments: Any
) -> Data:
    """Run a new job to its end. Return its result, or raise its error."""
    return result_of(execute(reserve(kind, owner=owner, **arguments), watcher))


def run_apart(kind: str, **arguments: Any) -> Data:
    """Run a job as `run_now` does, but not as a child of the current one, so it can outlive it."""
    outer = current_run.set(None)
    try:
        return run_now(kind, **arguments)
    finally:
        current_run.reset(outer)


def run_if_free(job_id: UUID | str) -> Job | None:
    """Run a job unless it has ended or has a living holder, so a second delivery does nothing."""
    job = due_jobs().filter(pk=job_id).first()
    claimed = job and claim(job)
    return claimed and execute(claimed)


def claim(job: Job) -> Job | None:
    """Make this process the holder of a job. Return the updated row, or None if it cannot."""
    if is_held(job):
        return None
    if job.cancelled_at:
        end_cancelled(job)
        return None
    unchanged = job.unchanged_row().filter(cancelled_at=None)
    if job.state == JobState.RUNNING and job.attempts >= MAX_ATTEMPTS:
        error = f"Given up: its process died {job.attempts} times."
        unchanged.update(**failure(Unfinished(error)), ended_at=timezone.now())
        return None
    with shared_transaction():
        # A row that is locked is being claimed by another worker, or its holder is alive after all.
        if not (free := unchanged.select_for_update(skip_locked=True, no_key=True).first()):
            return None
        free.state, free.holder = JobState.RUNNING, this_process()
        free.attempts, free.heartbeat_at = job.attempts + 1, shared_now()
        free.save(update_fields=["state", "holder", "attempts", "heartbeat_at"])
    return free


def claim_next(kind: str) -> Job | None:
    """Claim the oldest waiting job of a kind that no other worker is claiming."""
    return next(filter(None, map(claim, waiting_jobs(kind, most=_CANDIDATES))), None)


def due_jobs() -> QuerySet[Job]:
    """Return the active jobs that are due for this host's worker, whether held or not."""
    now = shared_now()
    due = Q(run_after__lte=now) | Q(created_at__gt=now)  # or queued before the clock went back
    return jobs_here().filter(due, state__in=ACTIVE, foreground=False)


def waiting_jobs(kind: str | None = None, most: int | None = None) -> list[Job]:
    """Return this host's jobs that are due and that no live process holds, oldest first."""
    jobs = due_jobs().order_by("sequence")
    if kind:
        jobs = jobs.filter(kind=kind)
    queued = jobs.filter(state=JobState.QUEUED)[:most]  # there may be thousands
    orphaned = [job for job in jobs.filter(state=JobState.RUNNING) if not is_held(job)]
    return sorted({*queued, *orphaned}, key=lambda job: job.sequence)[:most]


def execute(job: Job, watcher: Watcher | None = None, handler: Handler | None = None) -> Job:
    """Run a job that this process holds and record its outcome, or wait for another host's job.

    `handler` takes the place of the one that is registered for the job's kind.
    """
    if job.site_id and job.state == JobState.QUEUED:
        return follow(job, watcher)
    try:
        return _attempt(job, watcher, handler)
    except Error:  # the catalogue is out of reach
        abandon_attempt(job)
        raise


def follow(job: Job, watcher: Watcher | None = None) -> Job:
    """Poll a job until it ends or its site goes offline, passing its progress to `watcher`."""
    while True:
        if job.parent_id:
            pass_on_cancellation(job.parent_id)
        job.refresh_from_db()
        if job.state not in ACTIVE:
            return job
        if not is_held(job):
            if job.cancelled_at:
                end_cancelled(job)
                continue
            if job.site and not has_living_worker(job.site):
                note_offline(job.site)
                return _give_up(job, NoWorker(job.site))
        if watcher and job.progress.get("step"):
            watcher(job)
        time.sleep(_POLL)


def _give_up(job: Job, cause: NoWorker) -> Job:
    """Fail the job. Its row ends only if it never began, so that a begun job can resume."""
    job.state, job.error, job.exit_status = JobState.FAILED, str(cause), cause.exit_status
    never_begun = Job.objects.filter(pk=job.pk, state=JobState.QUEUED, attempts=0)
    never_begun.update(**failure(cause), progress={UNREACHED: True}, ended_at=timezone.now())
    return job


def _attempt(job: Job, watcher: Watcher | None, handler: Handler | None) -> Job:
    run = Run(job, watcher)
    outer = current_run.set(run)
    try:
        if log.isEnabledFor(logging.INFO):  # the agent costs a query
            log.info("Job started by %s, attempt %d", run.agent, job.attempts)
        if job.parent_id:  # the parent may have been cancelled before this child existed
            pass_on_cancellation(job.parent_id)
        clean_up_after_kills()  # here too, for an archive that runs no scheduler
        with run.heartbeat(), run.cleanup:
            result = (handler or handler_for(job.kind))(run, **job.arguments)
    except Exception as error:
        record_outcome(run, error)
    else:
        record_outcome(run, result)
    finally:
        current_run.reset(outer)
    job.refresh_from_db()
    return job


def record_outcome(run: Run, outcome: Data | Exception) -> None:
    """Record how an attempt ended, unless another process has taken the job over."""
    job = run.job
    if isinstance(outcome, Exception):
        ending = failure(_explained(outcome, job))
        if cancelled := run.row().exclude(cancelled_at=None).first():
            ending = cancellation(cancelled)
        log.info("Job %s: %s", ending["state"], ending.get("error", ""))
    else:
        ending = {"state": JobState.DONE, "result": outcome, "error": "", "exit_status": 0}
        log.info("Job done")
    with shared_transaction():
        run.row().update(**ending, progress=job.progress, ended_at=timezone.now())
        Lease.objects.filter(job=job, attempt=job.attempts).delete()


def execute_together(jobs: Sequence[Job], watcher: Watcher | None = None) -> list[Job]:
    """Run reserved jobs in parallel threads, so that two sites' drives work at once."""
    in_threads([partial(execute, job, watcher) for job in jobs])
    if parent := current_run.get():
        parent.confirm()  # a cancelled parent must not go on to its next stage
    return list(jobs)


def in_threads(tasks: Sequence[Callable[[], object]]) -> None:
    """Run each task in a thread that has its own connection to the catalogue, and wait for all."""

    def in_thread(task: Callable[[], object]) -> None:
        with closing(connection):
            task()

    # Daemons, so that Ctrl-C ends the process: every job is built to survive that.
    threads = [threading.Thread(target=in_thread, args=[task], daemon=True) for task in tasks]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()


def result_of(job: Job) -> Data:
    if job.state != JobState.DONE:
        raise error_of(job)
    return dict(job.result)


def error_of(job: Job) -> StrongroomError:
    kinds = {kind.exit_status: kind for kind in (Rejected, WrongUsage, Unfinished)}
    return kinds.get(job.exit_status, Unfinished)(job.error or f"The {job.kind} job was stopped.")


def _explained(error: Exception, job: Job) -> StrongroomError:
    if isinstance(error, StrongroomError):
        return error
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return Unfinished(f"The disk is full ({error}). Free some space and try again.")
    if isinstance(error, OperationalError):
        return Unfinished(f"The catalogue cannot be used just now: {error}.")
    log.error("%s failed", job, exc_info=error)
    if isinstance(error, OSError) and error.filename:
        return Unfinished(f"The {job.kind} job could not use {error.filename}: {error.strerror}.")
    return Unfinished(f"The {job.kind} job failed unexpectedly: {error!r}.")
