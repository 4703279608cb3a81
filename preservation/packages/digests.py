"""Computes SHA-256 in background threads, so that reading and writing go on meanwhile."""

import hashlib

from preservation.packages.hash_threads import HashStream, hash_threads
from preservation.units import KIB, MIB

MOST_UNFINISHED = 1024  # files that a caller may pass before it waits for an earlier one's digest

_BATCH = MIB  # a thread has to win the GIL back after each
_WORTH_A_THREAD = 256 * KIB  # less is hashed sooner than it is handed over


class Digest:
    """A running SHA-256. A small file is hashed in the caller's thread, which is quicker.

    To hash files side by side, call `end` on each, and ask for `hexdigest` when it `is_ready`.
    """

    __slots__ = ("_batch", "_batched", "_hash", "_stream")

    def __init__(self) -> None:
        self._hash = hashlib.sha256()
        self._batch: list[bytes | memoryview] = []
        self._batched = 0
        self._stream: HashStream | None = None  # while the threads have a part in it

    @property
    def is_ready(self) -> bool:
        """Return whether `hexdigest` would return without waiting for a thread."""
        return not (self._stream and self._stream.batches)

    def update(self, data: bytes | memoryview) -> None:
        """Add bytes to the hash. They are kept for a while, and must not change."""
        self._batch.append(data)
        self._batched += len(data)
        if self._batched >= _BATCH:
            self._hand_over()

    def end(self) -> None:
        """Have the last bytes hashed, without waiting for a thread."""
        if self._stream or self._batched >= _WORTH_A_THREAD:
            self._hand_over()
        else:
            self.catch_up()

    def catch_up(self) -> None:
        """Hash all that was given, and release the memory until there is more."""
        if self._stream:
            hash_threads().wait(self._stream)
            self._stream = None
        for data in self._batch:
            self._hash.update(data)
        self._batch, self._batched = [], 0

    def hexdigest(self) -> str:
        self.catch_up()
        return self._hash.hexdigest()

    def _hand_over(self) -> None:
        self._stream = self._stream or HashStream(self._hash.update)
        if batch := b"".join(self._batch):
            hash_threads().give(self._stream, batch)
        self._batch, self._batched = [], 0
