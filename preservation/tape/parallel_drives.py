"""Sends commands to several drives at once."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from preservation.threads import WorkerThread

Result = TypeVar("Result")


class ParallelDrives:
    """Runs one task for each drive, each in its own thread. Between calls no drive is in use."""

    def __init__(self) -> None:
        self._lanes: list[WorkerThread[Any]] = []

    def do(self, tasks: Sequence[Callable[[], Result]]) -> list[Result]:
        """Return the tasks' results. If any fails, wait for all and raise the first failure."""
        lanes, self._lanes = self._lanes, []  # after a failure they hold results that nobody took
        lanes += [WorkerThread() for _ in tasks[len(lanes) :]]
        try:
            for lane, task in zip(lanes, tasks, strict=False):
                lane.give(task)
        finally:
            _finish(lanes)
        results = [lane.take() for lane in lanes[: len(tasks)]]
        self._lanes = lanes
        return results

    def rest(self) -> None:
        """Let the threads end. The next call starts others."""
        self._lanes = []


def _finish(lanes: list[WorkerThread[Any]]) -> None:
    """Wait for every task, even after Ctrl-C: cleaning up would unload a drive in mid-command."""
    try:
        for lane in reversed(lanes):  # when the last is done the others mostly are, so we wake once
            lane.wait(1)
    except KeyboardInterrupt:
        for lane in lanes:
            lane.wait(1)
        raise
