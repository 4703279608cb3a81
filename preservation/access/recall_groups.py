"""Reads all the waiting recalls together, in one pass over the sets that hold them.

The pass is a job of its own, which holds the drives. So no recall depends on another: each ends
as soon as its last set has been read, or fails, or is cancelled, while the pass goes on.
"""

import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any, NamedTuple

from django.db.models import Count, QuerySet

from preservation.access import recalls
from preservation.access.package_restore import PackageRestore
from preservation.access.restore import RestoreRequest, RestoreResult, read_packages
from preservation.access.restore_order import ReadPosition, group_by_set, in_batches, read_positions
from preservation.catalogue.models import Job, Package, Recall
from preservation.jobs import leases
from preservation.jobs.dead_workers import is_held
from preservation.jobs.groups import JobGroup
from preservation.jobs.run import AWAITED_REQUESTS, Interrupted, Run
from preservation.jobs.runner import due_jobs, run_apart
from preservation.results import as_data, from_data
from preservation.storage.drives.mounting import drive_use
from preservation.storage.reading.catalogue_corrections.listings import correct_packages
from preservation.storage.spool import cache
from preservation.tape.drive_scheduler.requests import Priority

READ_RECALLS = "read recalls"
MOST_RECALLS = 2000
MOST_PACKAGES = 20_000
MOST_ATTEMPTS = 5  # then a recall is read alone, in case it is what kills the worker

_GATHERING = "gathering recalls"
_REPORT_EVERY = 0.5  # seconds


@dataclass(frozen=True)
class RecallGroupResult:
    """How many recalls one pass read, and how many mounts it took."""

    recalls: int
    mounts: int


class _RecallStopped(Interrupted):
    """A recall was cancelled or taken over while it was being read."""


@dataclass(eq=False)
class _GroupedRecall:
    recall: Recall
    request: RestoreRequest
    left: int  # packages
    read: int = 0  # bytes, in the batches that have ended
    mounts: int = 0

    @property
    def run(self) -> Run:
        return self.request.run


class _WantedPackage(NamedTuple):
    member: _GroupedRecall
    package: Package


def fulfil_together(run: Run, recall: Recall) -> RestoreResult | RecallGroupResult:
    """Read a recall with any others that are waiting. If there are, their group ends its job."""
    with leases.holding(run, _GATHERING):
        run.remember(begun=run.job.attempts)
        if run.job.attempts <= MOST_ATTEMPTS and any(map(_is_waiting, _groupable_jobs())):
            data = run_apart(READ_RECALLS, first=str(run.job.pk), attempt=run.job.attempts)
            return from_data(RecallGroupResult, data)
    return recalls.fulfil_alone(run, recall)


def _groupable_jobs() -> QuerySet[Job]:
    jobs = due_jobs().filter(kind=recalls.RECALL, attempts__lt=MOST_ATTEMPTS, cancelled_at=None)
    return jobs.order_by("sequence")


def _is_waiting(job: Job) -> bool:
    """Return whether a job has not begun. It may be claimed, as workers claim several at once."""
    return not is_held(job) or job.progress.get("begun") != job.attempts


class RecallGroup:
    """Takes over the jobs of the waiting recalls, and reads their packages set by set."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._jobs = JobGroup()
        self._reading: list[tuple[_GroupedRecall, PackageRestore]] = []
        self._reported_at = 0.0

    def read(self, first: Job) -> RecallGroupResult:
        """Read the recalls. `first` is the recall job that this process has already claimed."""
        self._run.haste, self._run.watcher = Priority.URGENT, self._report_progress
        with ExitStack() as stack:
            stack.callback(self._jobs.disband)
            stack.enter_context(self._run.heartbeat(self._jobs.rows))
            runs = self._gather(first)
            all_wanted = [wanted for run in runs for wanted in self._begin(run)]
            for on_set in group_by_set(all_wanted, _positions(all_wanted)):
                for batch in in_batches([on_set], lambda wanted: wanted.package.files):
                    self._read_or_split(batch)
                    cache.trim()
        return RecallGroupResult(len(runs), drive_use(self._run).mounts)

    def make(self, first: Job) -> Any:
        return as_data(self.read(first))  # as in 1.0.0

    def _gather(self, first: Job) -> list[Run]:
        runs, packages = [self._jobs.add(first)], 0
        for job in _groupable_jobs().annotate(asked=Count("recall__packages"))[: 2 * MOST_RECALLS]:
            if len(runs) == MOST_RECALLS or packages + job.asked > MOST_PACKAGES:
                break
            if _is_waiting(job) and (run := self._jobs.take(job)):
                with self._jobs.guarding(run):
                    run.remember(begun=run.job.attempts)
                    runs.append(run)
                    packages += job.asked
        leases.release(runs[0], [_GATHERING])
        return runs

    def _begin(self, run: Run) -> list[_WantedPackage]:
        with self._jobs.guarding(run):
            recall = Recall.objects.get(job=run.job)
            request = recalls.begin(run, recall)
            run.step("Waiting its turn", recall.size)
            member = _GroupedRecall(recall, request, len(request.packages))
            return [_WantedPackage(member, package) for package in request.packages]
        return []

    def _read_or_split(self, batch: Sequence[_WantedPackage]) -> None:
        """Read a batch. On an error, retry its recalls in halves, to fail only the faulty one."""
        while batch := [wanted for wanted in batch if wanted.member.run in self._jobs]:
            members = list(dict.fromkeys(wanted.member for wanted in batch))
            try:
                self._read_batch(batch)
            except _RecallStopped:
                continue
            except Exception as error:
                self._run.confirm()  # it may be the group's own job that was stopped
                if len(members) == 1:
                    self._jobs.end(members[0].run, error)
                    return
                for half in (members[: len(members) // 2], members[len(members) // 2 :]):
                    self._read_or_split([wanted for wanted in batch if wanted.member in half])
            return

    def _read_batch(self, batch: Sequence[_WantedPackage]) -> None:
        """Read a batch once. If this raises, nothing was put in place, and it can be read again."""
        before = drive_use(self._run).mounts
        correct_packages(self._run, [wanted.package for wanted in batch])
        restores: dict[_GroupedRecall, list[PackageRestore]] = {member: [] for member, _ in batch}
        with ExitStack() as stack:
            for member, package in batch:
                if restore := member.request.begin_package(package):
                    stack.callback(restore.discard)
                    restores[member].append(restore)
            self._reading = [(member, each) for member in restores for each in restores[member]]
            try:
                read_packages(self._run, [restore for _, restore in self._reading], cached=True)
            finally:
                self._reading = []
            for member, number in Counter(wanted.member for wanted in batch).items():
                member.left -= number
                member.mounts += drive_use(self._run).mounts - before
                with self._jobs.guarding(member.run):
                    self._conclude(member, restores[member])

    def _conclude(self, member: _GroupedRecall, restores: list[PackageRestore]) -> None:
        member.read += sum(restore.received for restore in restores)
        member.run.remember(step="Waiting its turn", done=member.read, mounts=member.mounts)
        member.request.conclude(restores)
        if not member.left:
            result = recalls.prepare_download(member.recall, member.request)
            self._jobs.end(member.run, as_data(result))

    def _report_progress(self, group_job: Job) -> None:
        """Copy the group's progress to each recall being read, and notice any that stopped."""
        if time.monotonic() - self._reported_at < _REPORT_EVERY:
            return
        self._jobs.drop_stopped()
        received: Counter[_GroupedRecall] = Counter()
        for member, restore in self._reading:
            received[member] += restore.received
        if any(member.run not in self._jobs for member in received):
            self._reading = []  # so that it is raised once, and not again while clearing up
            raise _RecallStopped("A recall was stopped.")
        for member, done in received.items():
            job = member.run.job
            latest = {"step": group_job.progress.get("step"), "done": member.read + done}
            progress = job.progress | latest
            progress.pop(AWAITED_REQUESTS, None)
            if AWAITED_REQUESTS in group_job.progress:
                progress[AWAITED_REQUESTS] = group_job.progress[AWAITED_REQUESTS]
            if progress != job.progress:
                job.progress = progress
                member.run.row().update(progress=progress)
        self._reported_at = time.monotonic()


def _positions(wanted: Sequence[_WantedPackage]) -> Iterator[ReadPosition]:
    """Yield where each package will be read. One that the cache holds needs no tape."""
    on_tape = read_positions([(each.package, each.member.recall.version) for each in wanted])
    for (member, package), position in zip(wanted, on_tape, strict=True):
        if cache.holds(package.pk):
            restore = member.request.begin_package(package)
            if restore is None or restore.is_cached:
                position = ReadPosition()
        yield position
