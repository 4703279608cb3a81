"""Keeps scattered ranges of a bag or a strip on disk while damaged copies are merged."""

from collections.abc import Iterator
from pathlib import Path

from preservation.ranges import Ranges
from preservation.units import MIB


class SparseFile:
    """A sparse file, and which of its bytes are there."""

    def __init__(self, path: Path) -> None:
        self.held = Ranges()
        self._path = path

    def put(
        self, offset: int, data: bytes | bytearray | memoryview, *, replace: bool = False
    ) -> bool:
        """Keep what is new of `data`, or with `replace` all of it. Returns whether any was kept."""
        span = range(offset, offset + len(data))
        if gaps := [span] if replace else self.held.gaps_in(span):
            with self._path.open("r+b" if self.held else "wb") as file:
                for gap in gaps:
                    file.seek(gap.start)
                    file.write(data[gap.start - offset : gap.stop - offset])
                    self.held.add(gap)
        return bool(gaps)

    def within(self, span: range) -> Iterator[tuple[int, bytes]]:
        """Yield the offset and the bytes of each run that it has of `span`."""
        for run in self.held.within(span):
            with self._path.open("rb") as file:
                file.seek(run.start)
                for at in range(run.start, run.stop, MIB):
                    yield at, file.read(min(MIB, run.stop - at))
