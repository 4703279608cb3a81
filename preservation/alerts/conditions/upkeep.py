"""Alert conditions for failing jobs, backups and the event log."""

import hashlib
import json
from collections import defaultdict
from datetime import timedelta

from preservation.alerts.conditions.base import Problem, Problems, alert_kind
from preservation.alerts.verify_event_log import EventLogReport, last_verification
from preservation.catalogue import times
from preservation.catalogue.models import Archive, Job, JobState
from preservation.config.current import options
from preservation.results import from_data
from preservation.storage.backups.create import BACKUP, backup_folder, backups
from preservation.units import counted, format_duration

FAILURES = 3  # of the same work in a row: a retry often cures one or two
FAILURE_WINDOW = timedelta(days=1)
BACKUP_INTERVALS = 2  # that may pass without a backup


@alert_kind("jobs_failing")
def jobs_failing() -> Problems:
    failed = Job.objects.filter(
        times.recent("ended_at", FAILURE_WINDOW), state=JobState.FAILED, foreground=False
    ).exclude(kind=BACKUP)
    by_work = defaultdict(list)
    for job in failed.only("kind", "arguments", "error", "sequence"):
        by_work[job.kind, json.dumps(job.arguments, sort_keys=True)].append(job)
    for (kind, arguments), jobs in by_work.items():
        if len(jobs) < FAILURES:
            continue
        done = Job.objects.filter(kind=kind, arguments=jobs[0].arguments, state=JobState.DONE)
        if not done.filter(sequence__gt=jobs[FAILURES - 1].sequence).exists():
            yield Problem.warning(
                f"{kind} {hashlib.sha256(arguments.encode()).hexdigest()[:8]}",
                f"The {kind} job keeps failing. {jobs[0].error}",
                "Remove the cause; the job is tried again by itself. "
                "The output of `strongroom serve` may tell more.",
            )


@alert_kind("backup_failed")
def backup_failed() -> Problems:
    last = Job.objects.filter(kind=BACKUP, state__in=(JobState.DONE, JobState.FAILED)).first()
    if last and last.state == JobState.FAILED:
        yield Problem.warning(
            "",
            f"The last backup of the catalogue failed. {last.error}",
            "Remove the cause, then run `strongroom backup now`.",
        )


@alert_kind("backup_old")
def backup_old() -> Problems:
    patience = options().backup.interval * BACKUP_INTERVALS
    newest = next(iter(backups()), None) or Archive.objects.get()
    if not times.is_recent(newest.created_at, patience):
        yield Problem.warning(
            "",
            f"{backup_folder()} holds no backup from the last {format_duration(patience)}.",
            "Run `strongroom backup now`, and see that `strongroom serve` is running.",
        )


@alert_kind("event_log_broken")
def event_log_broken() -> Problems:
    last = last_verification()
    if last and (report := from_data(EventLogReport, last.result)).broken:
        first = report.broken[0]
        yield Problem.critical(
            "",
            f"The event log of {counted(report.broken_count, 'package')} is broken. "
            f"{first.package}: {first.problem}",
            "`strongroom events verify` lists them. Find out who wrote to the database, then "
            "restore a backup or recover the catalogue from tape.",
        )
