"""Background threads for a drive's commands, a hash or the next stripes.

The threads of `concurrent.futures` would hold up Ctrl-C until a drive had finished seeking.
"""

import threading
import weakref
from collections import deque
from collections.abc import Callable, Sequence
from queue import SimpleQueue
from typing import Any, Generic, TypeVar

Result = TypeVar("Result")


class WorkerThread(Generic[Result]):
    """A thread that runs its tasks in order, and ends when this object is garbage-collected.

    A task must not use the catalogue, whose transactions belong to the caller's thread.
    """

    def __init__(self) -> None:
        self._tasks: SimpleQueue[Callable[[], Result] | None] = SimpleQueue()
        self._done: deque[Result | BaseException] = deque()
        self._bell: SimpleQueue[None] = SimpleQueue()  # only wakes, so Ctrl-C loses no result
        self._owed = 0
        threading.Thread(
            target=_work, args=[self._tasks, self._done, self._bell], daemon=True
        ).start()
        weakref.finalize(self, self._tasks.put, None)

    def __len__(self) -> int:
        """Return the number of tasks whose results have not been taken."""
        return self._owed

    @property
    def has_result(self) -> bool:
        return bool(self._done)

    def give(self, task: Callable[[], Result]) -> None:
        self._tasks.put(task)
        self._owed += 1

    def wait(self, tasks: int) -> None:
        """Block until that many results are ready, or until all are."""
        while len(self._done) < min(tasks, self._owed):
            self._bell.get()

    def take(self) -> Result:
        """Return the result of the oldest task, or raise what it raised."""
        self.wait(1)
        self._owed -= 1
        if isinstance(outcome := self._done.popleft(), BaseException):
            raise outcome
        return outcome


def _work(
    tasks: SimpleQueue[Callable[[], Result] | None],
    done: deque[Result | BaseException],
    bell: SimpleQueue[None],
) -> None:
    while task := tasks.get():
        try:
            done.append(task())
        except BaseException as error:
            done.append(error)
        del task  # or its blocks, and perhaps its WorkerThread, would be kept while it waits
        if bell.empty():
            bell.put(None)


class ParallelDrives:
    """Runs one task for each drive, each in its own thread. Between calls no drive is in use."""

    def __init__(self) -> None:
        self._threads: list[WorkerThread[Any]] = []

    def do(self, tasks: Sequence[Callable[[], Result]]) -> list[Result]:
        """Return the tasks' results. If any fails, wait for all and raise the first failure."""
        threads, self._threads = (
            self._threads,
            [],
        )  # after a failure they hold stale results
        threads += [WorkerThread() for _ in tasks[len(threads) :]]
        try:
            for thread, task in zip(threads, tasks, strict=False):
                thread.give(task)
        finally:
            _finish(threads)
        results = [thread.take() for thread in threads[: len(tasks)]]
        self._threads = threads
        return results

    def rest(self) -> None:
        """Let the threads end. The next call starts others."""
        self._threads = []


def _finish(threads: list[WorkerThread[Any]]) -> None:
    """Wait for every task, even after Ctrl-C: cleaning up would unload a drive in mid-command."""
    try:
        for thread in reversed(threads):  # the last is usually the slowest, so we wake once
            thread.wait(1)
    except KeyboardInterrupt:
        for thread in threads:
            thread.wait(1)
        raise
