"""Cleans up after killed processes, and deletes old job rows."""

import shutil
from datetime import timedelta

from django.utils import timezone

from preservation.catalogue.locks import delete_if_any
from preservation.catalogue.models import ACTIVE, Job
from preservation.errors import Unfinished
from preservation.jobs import spool_mount
from preservation.jobs.control import end_cancelled, failure
from preservation.jobs.dead_workers import is_held
from preservation.jobs.registry import periodic

KEEP_ENDED_JOBS = timedelta(days=90)


@periodic
def clean_up_after_kills() -> None:
    """End the jobs of killed commands, and remove the scratch folders of dead attempts."""
    fallback = spool_mount.fallback_root()
    # The folders are listed before the jobs, so that a new job's folder is never taken for stale.
    folders = {*spool_mount.working_root().glob("scratch/*"), *fallback.glob("scratch/*")}
    living = set()
    for job in Job.objects.filter(state__in=ACTIVE).exclude(holder=""):
        if is_held(job):
            living.add(f"{job.id}.{job.attempts}")
        elif job.cancelled_at:
            end_cancelled(job)
        elif job.foreground:
            stopped = Unfinished("Its process was stopped.")
            job.unchanged_row().update(**failure(stopped), ended_at=timezone.now())
    for folder in folders:
        if folder.name not in living:
            shutil.rmtree(folder, ignore_errors=True)
    if fallback.exists() and spool_mount.is_online() and not any(fallback.glob("scratch/*")):
        shutil.rmtree(fallback, ignore_errors=True)


@periodic
def forget_old_jobs() -> None:
    """Delete old ended jobs. A recall's job stays, because it holds the recall's state."""
    old = Job.objects.filter(created_at__lt=timezone.now() - KEEP_ENDED_JOBS, recall=None)
    delete_if_any(old.exclude(state__in=ACTIVE))
