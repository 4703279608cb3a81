"""Alert conditions for failing jobs, backups and the event log."""

import hashlib
import json
from collections import defaultdict
from datetime import timedelta

from preservation.alerts import links
from preservation.alerts.conditions.base import Problem, Problems, alert_kind
from preservation.alerts.verify_event_log import EventLogReport, last_verification
from preservation.catalogue import times
from preservation.catalogue.models import Archive, Job, JobState, Package
from preservation.config.current import options
from preservation.results import from_data
from preservation.storage.backups.create import BACKUP, backup_folder, backups
from preservation.units import counted, format_duration

FAILURES = 3  # of the same work in a row: a retry often cures one or two
FAILURE_WINDOW = timedelta(days=1)
BACKUP_INTERVALS = 2  # that may pass without a backup

_BACK_UP = "an operator must run `strongroom backup now` on the server."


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
                "The server's log may tell an operator more.",
                about=[links.to("Its last attempt", "job", jobs[0].pk)],
                do=[links.to("Try again", "job", jobs[0].pk)],
            )


@alert_kind("backup_failed")
def backup_failed() -> Problems:
    last = Job.objects.filter(kind=BACKUP, state__in=(JobState.DONE, JobState.FAILED)).first()
    if last and last.state == JobState.FAILED:
        yield Problem.warning(
            "",
            f"The last backup of the database failed. {last.error}",
            f"Remove the cause. To make a backup at once, {_BACK_UP}",
            about=[links.to("The failed backup", "job", last.pk)],
            do=[links.ACKNOWLEDGE],
        )


@alert_kind("backup_old")
def backup_old() -> Problems:
    patience = options().backup.interval * BACKUP_INTERVALS
    newest = next(iter(backups()), None) or Archive.objects.get()
    if not times.is_recent(newest.created_at, patience):
        yield Problem.warning(
            "",
            f"{backup_folder()} holds no backup from the last {format_duration(patience)}.",
            f"Backups are made only while Strongroom's scheduler runs. To make one now, {_BACK_UP}",
            about=[links.to("Backup jobs", "jobs", kind=BACKUP, routine="shown")],
            do=[links.ACKNOWLEDGE],
        )


@alert_kind("event_log_broken")
def event_log_broken() -> Problems:
    last = last_verification()
    if last and (report := from_data(EventLogReport, last.result)).broken:
        first = report.broken[0]
        package = Package.objects.filter(pk=first.package).first()
        name = f"“{package.title}”" if package else first.package
        yield Problem.critical(
            "",
            f"The event log of {counted(report.broken_count, 'package')} is broken. "
            f"{name}: {first.problem}",
            "Find out who wrote to the database. An operator must then restore a backup, or "
            "recover the database from tape, and run `strongroom events verify` on the server.",
            about=[
                *(
                    [links.to(f"History of {name}", "package-history", package.pk)]
                    if package
                    else []
                ),
                links.to("The verification", "job", last.pk),
            ],
            do=[links.ACKNOWLEDGE],
        )
