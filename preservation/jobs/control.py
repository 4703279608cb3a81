"""What a person can do with jobs: ask for one, cancel it, and have it tried again.

Cancelling only marks the row. The job stays running, with its drives and leases, until its holder
has met the mark at a confirmation and cleared up, or has died.
"""

from typing import Any
from uuid import UUID

from django.db import transaction
from django.db.models import Exists, OuterRef, QuerySet
from django.utils import timezone

from preservation.catalogue.models import ACTIVE, Job, JobState, User
from preservation.errors import Rejected, Unfinished
from preservation.jobs.holders import is_held
from preservation.jobs.queue import submit, wake

# Left out are those that need a fresh confirmation, and those that the scheduler repeats anyway.
_WORTH_RETRYING = {
    *("flush", "upkeep", "repack", "adopt", "add blanks", "add site"),
    *("audit", "scheduled audit", "sample batch", "recall", "backup"),
}
_NEVER_ROUTINE = ("ingest", "flush", "scheduled audit", "clean drive")


def ask_for(kind: str, owner: User | None, **arguments: Any) -> Job:
    """Queue a job, unless the same one is under way: a second click starts nothing."""
    return _twins(kind, arguments).first() or submit(kind, owner=owner, **arguments)


def without_routine(jobs: QuerySet[Job]) -> QuerySet[Job]:
    """Leave out the scheduler's housekeeping. Upkeep that had tapes to write is not that."""
    childless = ~Exists(Job.objects.filter(parent=OuterRef("pk")))
    return jobs.filter(kind__in=_NEVER_ROUTINE) | jobs.exclude(
        childless, owner=None, foreground=False, parent=None
    )


def why_not_cancel(job: Job) -> str:
    if job.state not in ACTIVE:
        return "The job has already ended."
    if job.parent_id:
        return "This is part of another job. Cancel that one."
    return ""


def why_not_retry(job: Job) -> str:
    if job.state not in (JobState.FAILED, JobState.CANCELLED) and not job.fell_short:
        return "Only a job that failed, was cancelled or did not finish can be tried again."
    if job.parent_id:
        return "This is part of another job. Try that one again."
    if job.foreground:
        return "A command ran this job. Run the command again."
    if job.kind not in _WORTH_RETRYING:
        return f"The {job.kind} job cannot be tried again from here. Ask for it anew."
    return ""


def cancel(job: Job, by: User) -> None:
    if obstacle := why_not_cancel(job):
        raise Rejected(obstacle)
    tell_to_stop(job, by.username)


def tell_to_stop(job: Job, by: str) -> None:
    """This does nothing to a job that has ended."""
    Job.objects.filter(pk=job.pk, state__in=ACTIVE, cancelled_at=None).update(
        cancelled_at=timezone.now(), cancelled_by=by
    )
    pass_on_cancellation(job.pk)
    job.refresh_from_db()
    if job.stopping and not is_held(job):
        settle_cancelled(job)
        job.refresh_from_db()


def retry(job: Job) -> None:
    """Queue the same row, so that it goes on as after a kill, and what points to it still does."""
    if obstacle := why_not_retry(job):
        raise Rejected(obstacle)
    if _twins(job.kind, job.arguments).exists():
        raise Rejected("The same work is already under way.")
    Job.objects.filter(pk=job.pk, state=job.state, attempts=job.attempts).update(
        state=JobState.QUEUED,
        progress={k: v for k, v in job.progress.items() if k not in ("step", "done", "total")},
        result={},
        error="",
        exit_status=0,
        ended_at=None,
        cancelled_at=None,
        cancelled_by="",
    )
    transaction.on_commit(lambda: wake(job), robust=True)
    job.refresh_from_db()


def pass_on_cancellation(parent_id: UUID) -> None:
    if parent := Job.objects.filter(pk=parent_id).exclude(cancelled_at=None).first():
        parent.children.filter(state__in=ACTIVE, cancelled_at=None).update(
            cancelled_at=parent.cancelled_at, cancelled_by=parent.cancelled_by
        )


def settle_cancelled(job: Job) -> None:
    """End a cancelled job that has no living holder to do so."""
    unchanged = Job.objects.filter(pk=job.pk, state=job.state, attempts=job.attempts)
    unchanged.update(**cancellation(job), ended_at=timezone.now())


def cancellation(job: Job) -> dict[str, Any]:
    """How the row of a cancelled job ends."""
    return {
        "state": JobState.CANCELLED,
        "error": f"The {job.kind} job was cancelled by {job.cancelled_by}.",
        "exit_status": Unfinished.exit_status,
    }


def _twins(kind: str, arguments: dict[str, Any]) -> QuerySet[Job]:
    return Job.objects.filter(
        kind=kind, arguments=arguments, state__in=ACTIVE, foreground=False, cancelled_at=None
    )
