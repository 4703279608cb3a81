"""Computes SHA-256 in a background thread, so that reading and writing go on meanwhile."""

import hashlib
from functools import partial

from preservation.heap import keep_freed_buffers
from preservation.threads import WorkerThread
from preservation.units import MIB

_BATCH = MIB  # the thread has to win the GIL back after each
_MOST_PENDING = 2  # batches


class Digest:
    """A running SHA-256. A small file is hashed in the caller's thread, which is quicker."""

    def __init__(self) -> None:
        self._hash = hashlib.sha256()
        self._batch: list[bytes | memoryview] = []
        self._batched = 0
        self._thread: WorkerThread[None] | None = None

    def update(self, data: bytes | memoryview) -> None:
        """Add bytes to the hash. They are kept for a while, and must not change."""
        self._batch.append(data)
        self._batched += len(data)
        if self._batched >= _BATCH:
            if self._thread is None:
                keep_freed_buffers()
                self._thread = WorkerThread()
            self._thread.give(partial(self._hash.update, b"".join(self._batch)))
            self._batch, self._batched = [], 0
            if len(self._thread) > _MOST_PENDING:
                self._thread.take()

    def catch_up(self) -> None:
        """Hash all that was given, and release the thread and the memory until there is more."""
        while self._thread:
            self._thread.take()
        for data in self._batch:
            self._hash.update(data)
        self._batch, self._batched, self._thread = [], 0, None

    def hexdigest(self) -> str:
        self.catch_up()
        return self._hash.hexdigest()
