"""Lets one job do the work of several, as when waiting recalls are read in one pass."""

from collections.abc import Iterator
from contextlib import contextmanager
from uuid import UUID

from django.db.models import QuerySet

from preservation.catalogue.models import ACTIVE, Job, JobState
from preservation.jobs.dead_workers import abandon_attempt
from preservation.jobs.run import Interrupted, Run
from preservation.jobs.runner import claim, record_outcome
from preservation.results import Data

_TRIES = 3  # a worker may claim the job between two of our statements


class JobGroup:
    """Jobs that this process runs together. Each keeps its own row, and ends separately."""

    def __init__(self) -> None:
        self._runs: dict[UUID, Run] = {}

    def __contains__(self, run: Run) -> bool:
        return run.job.pk in self._runs

    def add(self, job: Job) -> Run:
        """Add a job that this process already holds."""
        run = self._runs[job.pk] = Run(job)
        return run

    def take(self, job: Job) -> Run | None:
        """Claim and add a job that has not begun. A worker that had claimed it loses it."""
        for _ in range(_TRIES):
            Job.objects.filter(pk=job.pk, state=JobState.RUNNING).update(state=JobState.QUEUED)
            if not (queued := Job.objects.filter(pk=job.pk, state__in=ACTIVE).first()):
                break
            if claimed := claim(queued):
                return self.add(claimed)
        return None

    def end(self, run: Run, outcome: Data | Exception) -> None:
        if run in self:
            record_outcome(run, outcome)
            del self._runs[run.job.pk]

    @contextmanager
    def guarding(self, run: Run) -> Iterator[None]:
        """Catch any error in the block, and end this job alone with it."""
        try:
            yield
        except Exception as error:
            self.end(run, error)

    def drop_stopped(self) -> None:
        """Drop the jobs that were cancelled, or that another process has taken over."""
        wanted = set(self.rows().filter(cancelled_at=None).values_list("pk", "attempts"))
        for run in list(self._runs.values()):
            if (run.job.pk, run.job.attempts) not in wanted:
                self.end(run, Interrupted(f"The {run.job.kind} job was stopped or taken over."))

    def rows(self) -> QuerySet[Job]:
        return Job.objects.filter(pk__in=list(self._runs), state=JobState.RUNNING)

    def disband(self) -> None:
        """Put the jobs that have not ended back in the queue."""
        runs, self._runs = self._runs.values(), {}
        for run in runs:
            abandon_attempt(run.job)  # first, in case the catalogue is out of reach
        for run in runs:
            run.row().update(state=JobState.QUEUED, progress={})
