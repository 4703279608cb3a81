"""Reads a container's bytes from its packed bags. A container is never written to disk."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate
from pathlib import Path

TRAILER = 1024  # tar's end-of-archive marker: two blocks of zeros


class ContainerBytes:
    def __init__(self, bags: Sequence[tuple[Path, int]]) -> None:
        """`bags` are the packed files, each with the size that it should have."""
        self._paths = [path for path, _ in bags]
        self.offsets = list(accumulate((size for _, size in bags), initial=0))
        self.size = self.offsets[-1] + TRAILER

    def read(self, span: range) -> bytes:
        parts = []
        at, bag = span.start, bisect_right(self.offsets, span.start) - 1
        while at < span.stop and bag < len(self._paths):
            length = min(span.stop, self.offsets[bag + 1]) - at
            with self._paths[bag].open("rb") as file:
                file.seek(at - self.offsets[bag])
                # A bag that was cut short must not shift its neighbours. Reading back finds it.
                parts.append(file.read(length).ljust(length, b"\0"))
            at, bag = at + length, bag + 1
        return b"".join(parts).ljust(len(span), b"\0")
