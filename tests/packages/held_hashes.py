"""Hashing threads that a test holds up, so that nothing depends on how threads interleave."""

import threading
from contextlib import contextmanager

import pytest

from preservation.packages import digests
from preservation.packages.hash_threads import HashThreads
from preservation.units import MIB

PATIENCE = 30  # seconds, which pass only if a test fails


class HeldThreads(HashThreads):
    """Hashes nothing until someone waits for a digest, and counts the streams begun by then."""

    def __init__(self, error=None):
        self.streams_before_waiting = set()
        self._error = error
        self._released = threading.Event()
        super().__init__(threads=2, backlog=16 * MIB)

    def give(self, stream, batch):
        if not self._released.is_set():
            self.streams_before_waiting.add(id(stream))
        if self._error:
            stream.update = self._fail
        super().give(stream, batch)

    def wait(self, stream):
        self._released.set()
        super().wait(stream)

    def _hash_next(self, stream):
        self._released.wait(PATIENCE)
        return super()._hash_next(stream)

    def _fail(self, batch):
        raise self._error


@contextmanager
def held_hashes(error=None):
    threads = HeldThreads(error)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(digests, "hash_threads", lambda: threads)
        yield threads
