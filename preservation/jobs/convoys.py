"""Jobs whose work is done together. Each keeps its own row, and ends in its own time and way."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from uuid import UUID

from django.db.models import QuerySet

from preservation.catalogue.models import ACTIVE, Job, JobState
from preservation.jobs.holders import let_go
from preservation.jobs.run import Interrupted, Run
from preservation.jobs.runner import claim, conclude

_TRIES = 3  # a worker may claim the job between two of our statements


class Convoy:
    def __init__(self) -> None:
        self._runs: dict[UUID, Run] = {}

    def __contains__(self, run: Run) -> bool:
        return run.job.pk in self._runs

    def add(self, job: Job) -> Run:
        """Take in a job that this process holds."""
        run = self._runs[job.pk] = Run(job)
        return run

    def take(self, job: Job) -> Run | None:
        """Take in a job that nobody has begun. Whoever has claimed it finds that it has gone."""
        for _ in range(_TRIES):
            Job.objects.filter(pk=job.pk, state=JobState.RUNNING).update(state=JobState.QUEUED)
            if not (queued := Job.objects.filter(pk=job.pk, state__in=ACTIVE).first()):
                break
            if claimed := claim(queued):
                return self.add(claimed)
        return None

    def end(self, run: Run, outcome: dict[str, Any] | Exception) -> None:
        if run in self:
            conclude(run, outcome)
            del self._runs[run.job.pk]

    @contextmanager
    def guarding(self, run: Run) -> Iterator[None]:
        """Whatever goes wrong inside ends this job alone."""
        try:
            yield
        except Exception as error:
            self.end(run, error)

    def drop_stopped(self) -> None:
        """End the jobs that were cancelled, and forget those that have passed to another holder."""
        wanted = set(self.rows().filter(cancelled_at=None).values_list("pk", "attempts"))
        for run in list(self._runs.values()):
            if (run.job.pk, run.job.attempts) not in wanted:
                self.end(run, Interrupted(f"The {run.job.kind} job was stopped or taken over."))

    def rows(self) -> QuerySet[Job]:
        return Job.objects.filter(pk__in=list(self._runs), state=JobState.RUNNING)

    def disband(self) -> None:
        """Put those that have not ended back in the queue."""
        runs, self._runs = self._runs.values(), {}
        for run in runs:
            let_go(run.job)  # first, in case the catalogue is out of reach
        for run in runs:
            run.row().update(state=JobState.QUEUED, progress={})
