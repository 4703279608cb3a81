"""A packed bag as a row of stretches: its files, and the tar framing between them."""

from array import array
from bisect import bisect_right
from collections.abc import Iterable

from preservation.packages.entries import Entry, Kind

Segment = tuple[range, Entry | None]  # None between files


class Segments:
    """A packed bag's files and the tar framing between them, in arrays to save memory."""

    def __init__(self, entries: Iterable[Entry], framed_size: int | None) -> None:
        """Without the size of the whole bag, there are only the files."""
        self._starts, self._stops = array("q"), array("q")
        self.files: list[Entry | None] = []
        position = 0
        for entry in entries:
            if entry.kind is Kind.FILE:
                if framed_size is not None:
                    self._add(position, entry.offset, None)
                position = entry.offset + entry.size
                self._add(entry.offset, position, entry)
        if framed_size is not None and position < framed_size:
            self._add(position, framed_size, None)

    def __len__(self) -> int:
        return len(self.files)

    def __getitem__(self, number: int) -> Segment:
        return range(self._starts[number], self._stops[number]), self.files[number]

    def around(self, span: range) -> range:
        """Return the numbers of the segments that may hold some of a range."""
        first = max(0, bisect_right(self._starts, span.start) - 1)
        return range(first, bisect_right(self._starts, span.stop - 1))

    def _add(self, start: int, stop: int, file: Entry | None) -> None:
        self._starts.append(start)
        self._stops.append(stop)
        self.files.append(file)
