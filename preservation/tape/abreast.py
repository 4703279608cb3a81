"""Giving several drives their commands at once."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from preservation.lanes import Lane

Result = TypeVar("Result")


class Abreast:
    """Does one task for each drive, side by side. Between calls no drive is in use."""

    def __init__(self) -> None:
        self._lanes: list[Lane[Any]] = []

    def do(self, tasks: Sequence[Callable[[], Result]]) -> list[Result]:
        """Their results. If any fail, all are still finished, and the first failure is raised."""
        lanes, self._lanes = self._lanes, []  # after a failure they hold results that nobody took
        lanes += [Lane() for _ in tasks[len(lanes) :]]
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


def _finish(lanes: list[Lane[Any]]) -> None:
    """Ctrl-C waits too, since clearing up would unload a drive in the middle of its command."""
    try:
        for lane in reversed(lanes):  # when the last is done the others mostly are, so we wake once
            lane.wait(1)
    except KeyboardInterrupt:
        for lane in lanes:
            lane.wait(1)
        raise
