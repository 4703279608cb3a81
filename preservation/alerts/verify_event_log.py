"""The job that verifies the event log. Alerts and reports use its latest result."""

from dataclasses import dataclass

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


@dataclass(frozen=True)
class BrokenChain:
    """A package whose events do not match their hashes, and the first problem found."""

    package: str
    problem: str


@dataclass(frozen=True)
class EventLogReport:
    """How much of the event log was verified, and what is broken."""

    packages: int
    events: int
    broken: list[BrokenChain]
    broken_count: int


@handles(VERIFY_EVENTS)
def verify_events(run: Run) -> EventLogReport:
    guard_events(connection)
    packages = events = broken_count = 0
    broken = []
    for chain in verify_chains():
        packages += 1
        events += chain.events
        broken_count += bool(chain.problem)
        if chain.problem and broken_count <= MOST_NAMED:
            broken.append(BrokenChain(str(chain.package), chain.problem))
    return EventLogReport(packages, events, broken, broken_count)


def last_verification() -> Job | None:
    return Job.objects.filter(kind=VERIFY_EVENTS, state=JobState.DONE).first()


@periodic
def verify_events_when_due() -> None:
    submit_every(options().audit.events, VERIFY_EVENTS)
