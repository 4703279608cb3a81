"""Runs the parts of one job side by side, as when it audits or writes several sets at once.

Leases and places in the queue for drives belong to jobs, so each part is a child job. Nobody
resumes a part: the next attempt at the whole job finds out what is left to do.
"""

import threading
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import accumulate
from typing import Any, Generic, TypeVar

from preservation.catalogue.models import Job, JobState
from preservation.jobs.queue import reserve
from preservation.jobs.run import AWAITED_REQUESTS, Run, current_run
from preservation.jobs.runner import error_of, execute, in_threads
from preservation.results import Data
from preservation.tape.obstacles import Obstacles

Item = TypeVar("Item")
Result = TypeVar("Result")
ErrorTypes = tuple[type[Exception], ...]

_COUNTERS = ("mounts", "syncs", "drive_seconds")  # in a job's progress


def most_at_once(needs: Iterable[int], drives: int) -> int:
    """Return the most parts that fit in the drives together, given how many each one needs."""
    return max(1, sum(total <= drives for total in accumulate(sorted(needs))))


def run_parts(
    run: Run,
    kind: str,
    work: Callable[[Run, Item], Result],
    items: Sequence[Item],
    at_once: int,
    tolerated: ErrorTypes = (),
) -> list[Result]:
    """Return `work(run, item)` for each item, working on `at_once` of them at a time.

    After an error no further part begins, and the error is raised once the others have ended.
    A part that raises one of the `tolerated` errors fails alone, and gives no result.
    The job must hold no drives meanwhile, since its parts would wait for them.
    """
    threads = min(at_once, len(items))
    if threads > 1:
        return _Parts(run, kind, work, items, tolerated).run_in(threads)
    results = []
    for item in items:
        with suppress(*tolerated):
            results.append(work(run, item))
    return results


class _Parts(Generic[Item, Result]):
    def __init__(
        self,
        run: Run,
        kind: str,
        work: Callable[[Run, Item], Result],
        items: Sequence[Item],
        tolerated: ErrorTypes,
    ) -> None:
        self._run, self._kind, self._work = run, kind, work
        self._tolerated = tolerated
        self._failed_alone: set[int] = set()
        self._waiting = deque(enumerate(items))
        self._results: dict[int, Result] = {}
        self._errors: list[Exception] = []
        self._progress = _JointProgress(run)

    def run_in(self, threads: int) -> list[Result]:
        in_threads([self._take_parts] * threads)
        if self._errors:
            raise self._errors[0]
        self._run.remember()
        return [result for _, result in sorted(self._results.items())]

    def _take_parts(self) -> None:
        current_run.set(self._run)
        while not self._errors:
            try:
                number, item = self._waiting.popleft()
            except IndexError:
                return
            try:
                self._run_part(number, item)
            except Exception as error:  # the catalogue is out of reach
                self._errors.append(error)

    def _run_part(self, number: int, item: Item) -> None:
        def handler(part: Run, /, **arguments: Any) -> Data:
            whole = self._run
            part.haste, part.drive_budget = whole.haste, whole.drive_budget
            part.obstacles = _PartsObstacles(whole.obstacles)
            part.labels_checked, part.landmarks = whole.labels_checked, whole.landmarks
            try:
                self._results[number] = self._work(part, item)
            except self._tolerated:
                self._failed_alone.add(number)
                raise
            except Exception as error:
                self._errors.append(error)  # as it is, for the caller to catch by its type
                raise
            return {}

        job = reserve(self._kind, owner=self._run.job.owner, part=str(item))
        try:
            execute(job, lambda _: self._progress.report(number, job), handler)
        finally:
            self._progress.end(number, job)
        expected = JobState.FAILED if number in self._failed_alone else JobState.DONE
        if job.state != expected:  # it was stopped, perhaps before or after its work
            self._errors.append(error_of(job))


class _PartsObstacles(defaultdict[int, Obstacles]):
    """A part's view of the faults that its job has met, by the site's key."""

    def __init__(self, of_job: defaultdict[int, Obstacles]) -> None:
        self._of_job = of_job

    def __missing__(self, site: int) -> Obstacles:
        shared = self._of_job.setdefault(site, Obstacles())
        # A drive that refuses one part's cartridge may be the only one that takes another's.
        return self.setdefault(site, replace(shared, avoided=dict(shared.avoided)))


class _JointProgress:
    """Keeps a job's progress at the sum of its parts', for pages, commands and other hosts."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._ended = _sums(_COUNTERS, [run.job.progress])  # the job's own, and its ended parts'
        self._running: dict[int, dict[str, Any]] = {}
        self._lock = threading.Lock()

    def report(self, number: int, part: Job) -> None:
        with self._lock:
            self._running[number] = dict(part.progress)
            self._add_up()
        self._run.remember()  # outside the lock, since it may wait for another part's transaction

    def end(self, number: int, part: Job) -> None:
        with self._lock:
            self._running.pop(number, None)
            self._ended = _sums(_COUNTERS, [self._ended, part.progress])
            self._add_up()

    def _add_up(self) -> None:
        parts = [progress for _, progress in sorted(self._running.items())]
        joint = self._run.job.progress
        joint |= _sums(_COUNTERS, [self._ended, *parts])
        if steps := dict.fromkeys(part["step"] for part in parts if "step" in part):
            joint |= {"step": "; ".join(steps)} | _sums(("done", "total"), parts)
        if requests := [line for part in parts for line in part.get(AWAITED_REQUESTS, ())]:
            joint[AWAITED_REQUESTS] = list(dict.fromkeys(requests))
        else:
            joint.pop(AWAITED_REQUESTS, None)


def _sums(keys: Sequence[str], progresses: Sequence[dict[str, Any]]) -> dict[str, float]:
    present = (key for key in keys if any(key in each for each in progresses))
    return {key: sum(each.get(key, 0) for each in progresses) for key in present}
