"""Verifying the event log as a job, whose result stands until the next one."""

from typing import Any

from django.db import connection

from preservation.catalogue.event_chains import verify_chains
from preservation.catalogue.models import Job, JobState
from preservation.catalogue.triggers import guard_events
from preservation.config.current import options
from preservation.jobs.queue import submit_every
from preservation.jobs.registry import handles, periodic
from preservation.jobs.run import Run

VERIFY_EVENTS = "verify events"
MOST_NAMED = 1000  # packages; the rest are counted


@handles(VERIFY_EVENTS)
def verify_events(run: Run) -> dict[str, Any]:
    guard_events(connection)
    packages = events = broken_count = 0
    broken = []
    for verdict in verify_chains():
        packages += 1
        events += verdict.events
        broken_count += bool(verdict.problem)
        if verdict.problem and broken_count <= MOST_NAMED:
            broken.append({"package": str(verdict.package), "problem": verdict.problem})
    return {"packages": packages, "events": events, "broken": broken, "broken_count": broken_count}


def last_verification() -> Job | None:
    return Job.objects.filter(kind=VERIFY_EVENTS, state=JobState.DONE).first()


@periodic
def verify_events_when_due() -> None:
    submit_every(options().audit.events, VERIFY_EVENTS)
