"""Reading the recalls that are waiting in one sweep over the sets that hold them.

The sweep is a job of its own, which holds the drives. So no recall depends on another: each ends
as soon as its last set has been read, or fails, or is cancelled, while the sweep goes on.
"""

import time
from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any, NamedTuple

from django.db.models import Count, QuerySet

from preservation.access import recalls
from preservation.access.package_restore import PackageRestore
from preservation.access.restore import RestoreRequest, read_packages
from preservation.access.restore_order import ReadPosition, group_by_set, in_batches, read_positions
from preservation.catalogue.models import Job, Package, Recall
from preservation.jobs import leases
from preservation.jobs.convoys import Convoy
from preservation.jobs.holders import is_held
from preservation.jobs.run import Interrupted, Run
from preservation.jobs.runner import run_apart, unended
from preservation.storage.drives.mounting import tally
from preservation.storage.operator_requests.waiting import AWAITED_REQUESTS
from preservation.storage.reading.catalogue_corrections.listings import correct_packages
from preservation.storage.spool import cache
from preservation.tape.demand import Haste

READ_RECALLS = "read recalls"
MOST_RECALLS = 2000
MOST_PACKAGES = 20_000
MOST_ATTEMPTS = 5  # after so many it goes alone, in case it is what kills the worker

_GATHERING = "gathering recalls"
_REPORT_EVERY = 0.5  # seconds


class _RecallStopped(Interrupted):
    """A recall that is being read has stopped."""


@dataclass(eq=False)
class _GroupedRecall:
    recall: Recall
    restoration: RestoreRequest
    left: int  # packages
    read: int = 0  # bytes, in the batches that are over
    mounts: int = 0

    @property
    def run(self) -> Run:
        return self.restoration.run


class _WantedPackage(NamedTuple):
    rider: _GroupedRecall
    package: Package

    @property
    def files(self) -> int:
        return self.package.files


def fulfil(run: Run, recall: Recall) -> dict[str, Any]:
    """Read a recall with any others that are waiting. A sweep ends this job's row itself."""
    with leases.holding(run, _GATHERING):
        _mark_as_begun(run)
        if run.job.attempts <= MOST_ATTEMPTS and any(map(_is_waiting, _groupable_jobs())):
            return run_apart(READ_RECALLS, first=str(run.job.pk), attempt=run.job.attempts)
    return recalls.fulfil_alone(run, recall)


def _groupable_jobs() -> QuerySet[Job]:
    jobs = unended().filter(kind=recalls.RECALL, attempts__lt=MOST_ATTEMPTS, cancelled_at=None)
    return jobs.order_by("sequence")


def _mark_as_begun(run: Run) -> None:
    run.remember(begun=run.job.attempts)


def _is_waiting(job: Job) -> bool:
    """Workers claim several at once, and each would otherwise make a sweep of its own."""
    return not is_held(job) or job.progress.get("begun") != job.attempts


class RecallGroup:
    def __init__(self, run: Run) -> None:
        self._run = run
        self._convoy = Convoy()
        self._reading: list[tuple[_GroupedRecall, PackageRestore]] = []
        self._looked = 0.0

    def make(self, first: Job) -> dict[str, Any]:
        """`first` is the recall job that this process has already claimed."""
        self._run.haste, self._run.watcher = Haste.URGENT, self._look
        with ExitStack() as stack:
            stack.callback(self._convoy.disband)
            stack.enter_context(self._run.heartbeat(self._convoy.rows))
            runs = self._gather(first)
            stops = [stop for run in runs for stop in self._board(run)]
            found = read_positions([(stop.package, stop.rider.recall.version) for stop in stops])
            found = [
                ReadPosition() if _is_cached(s) else at for s, at in zip(stops, found, strict=True)
            ]
            for on_set in group_by_set(stops, found):
                for batch in in_batches([on_set], lambda stop: stop.files):
                    self._serve(batch)
                    cache.trim()
        return {"recalls": len(runs), "mounts": tally(self._run)["mounts"]}

    def _gather(self, first: Job) -> list[Run]:
        runs, packages = [self._convoy.add(first)], 0
        for job in _groupable_jobs().annotate(asked=Count("recall__packages"))[: 2 * MOST_RECALLS]:
            if len(runs) == MOST_RECALLS or packages + job.asked > MOST_PACKAGES:
                break
            if _is_waiting(job) and (run := self._convoy.take(job)):
                with self._convoy.guarding(run):
                    _mark_as_begun(run)
                    runs.append(run)
                    packages += job.asked
        leases.release(runs[0], [_GATHERING])
        return runs

    def _board(self, run: Run) -> list[_WantedPackage]:
        with self._convoy.guarding(run):
            recall = Recall.objects.get(job=run.job)
            restoration = recalls.begin(run, recall)
            run.step("Waiting its turn", recall.size)
            rider = _GroupedRecall(recall, restoration, len(restoration.packages))
            return [_WantedPackage(rider, package) for package in restoration.packages]
        return []

    def _serve(self, batch: Sequence[_WantedPackage]) -> None:
        while batch := [stop for stop in batch if stop.rider.run in self._convoy]:
            riders = list(dict.fromkeys(stop.rider for stop in batch))
            try:
                self._read(batch)
            except _RecallStopped:
                continue
            except Exception as error:
                self._run.confirm()  # it may be the sweep itself that was stopped
                if len(riders) == 1:
                    self._convoy.end(riders[0].run, error)
                    return
                for half in (riders[: len(riders) // 2], riders[len(riders) // 2 :]):
                    self._serve([stop for stop in batch if stop.rider in half])
            return

    def _read(self, batch: Sequence[_WantedPackage]) -> None:
        """If this raises, nothing has been handed over, and the batch can be read again."""
        before = tally(self._run)["mounts"]
        correct_packages(self._run, [stop.package for stop in batch])
        deliveries: dict[_GroupedRecall, list[PackageRestore]] = {stop.rider: [] for stop in batch}
        with ExitStack() as stack:
            for rider, package in batch:
                if delivery := rider.restoration.delivery(package):
                    stack.callback(delivery.discard)
                    deliveries[rider].append(delivery)
            self._reading = [(rider, each) for rider in deliveries for each in deliveries[rider]]
            try:
                read_packages(self._run, [delivery for _, delivery in self._reading], cached=True)
            finally:
                self._reading = []
            for rider, number in Counter(stop.rider for stop in batch).items():
                rider.left -= number
                rider.mounts += tally(self._run)["mounts"] - before
                with self._convoy.guarding(rider.run):
                    self._hand_over(rider, deliveries[rider])

    def _hand_over(self, rider: _GroupedRecall, deliveries: list[PackageRestore]) -> None:
        rider.read += sum(delivery.received for delivery in deliveries)
        rider.run.remember(step="Waiting its turn", done=rider.read, mounts=rider.mounts)
        rider.restoration.conclude(deliveries)
        if not rider.left:
            self._convoy.end(rider.run, recalls.finish(rider.recall, rider.restoration))

    def _look(self, sweep: Job) -> None:
        """Tell the recalls that are being read how they fare, and notice any that has stopped."""
        if time.monotonic() - self._looked < _REPORT_EVERY:
            return
        self._convoy.drop_stopped()
        received: Counter[_GroupedRecall] = Counter()
        for rider, delivery in self._reading:
            received[rider] += delivery.received
        if any(rider.run not in self._convoy for rider in received):
            self._reading = []  # so that it is raised once, and not again while clearing up
            raise _RecallStopped("A recall was stopped.")
        for rider, done in received.items():
            job = rider.run.job
            news = {"step": sweep.progress.get("step"), "done": rider.read + done}
            progress = {
                key: value for key, value in job.progress.items() if key != AWAITED_REQUESTS
            } | news
            if AWAITED_REQUESTS in sweep.progress:
                progress[AWAITED_REQUESTS] = sweep.progress[AWAITED_REQUESTS]
            if progress != job.progress:
                job.progress = progress
                rider.run.row().update(progress=progress)
        self._looked = time.monotonic()


def _is_cached(stop: _WantedPackage) -> bool:
    if not cache.holds(stop.package.pk):
        return False
    delivery = stop.rider.restoration.delivery(stop.package)
    return delivery is None or delivery.is_cached
