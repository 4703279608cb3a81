"""Waits for a job that another host runs."""

import time
from collections.abc import Callable

from django.utils import timezone

from preservation.catalogue.models import ACTIVE, Job, JobState
from preservation.jobs.control import end_cancelled, pass_on_cancellation
from preservation.jobs.holders import is_held
from preservation.jobs.hosts import NoWorker, has_living_worker, note_offline

UNREACHED = "unreached"  # in the progress of a job that failed because its site had no worker

_POLL = 0.2  # seconds


def follow(job: Job, watcher: Callable[[Job], None] | None = None) -> Job:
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
    Job.objects.filter(pk=job.pk, state=JobState.QUEUED, attempts=0).update(
        state=job.state,
        error=job.error,
        exit_status=job.exit_status,
        progress={UNREACHED: True},
        ended_at=timezone.now(),
    )
    return job
