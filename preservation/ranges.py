"""Sets of integers stored as ranges, such as the bytes of a bag or the rows of a group."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator


class Ranges:
    def __init__(self, runs: Iterable[range] = ()) -> None:
        self._edges: list[int] = []  # start, stop, start, stop...
        for run in runs:
            self.add(run)

    def add(self, run: range) -> None:
        self._paint(run, inside=True)

    def remove(self, run: range) -> None:
        self._paint(run, inside=False)

    def overlaps(self, run: range) -> bool:
        first = bisect_right(self._edges, run.start)
        return bool(run) and (first % 2 == 1 or first < bisect_left(self._edges, run.stop))

    def gaps_in(self, run: range) -> list[range]:
        """Return the parts of `run` that are not in the set."""
        first, last = bisect_right(self._edges, run.start), bisect_left(self._edges, run.stop)
        edges = [run.start, *self._edges[first:last], run.stop][first % 2 :]
        return list(map(range, edges[::2], edges[1::2])) if run else []

    def within(self, run: range) -> list[range]:
        """Return the parts of `run` that are in the set."""
        return Ranges(self.gaps_in(run)).gaps_in(run)

    def __iter__(self) -> Iterator[range]:
        return map(range, self._edges[::2], self._edges[1::2])

    def __contains__(self, number: int) -> bool:
        return bisect_right(self._edges, number) % 2 == 1

    def __len__(self) -> int:
        return sum(self._edges[1::2]) - sum(self._edges[::2])

    def __bool__(self) -> bool:
        return bool(self._edges)

    def _paint(self, run: range, *, inside: bool) -> None:
        if not run:
            return
        first, last = bisect_left(self._edges, run.start), bisect_right(self._edges, run.stop)
        self._edges[first:last] = [
            edge for edge, at in ((run.start, first), (run.stop, last)) if at % 2 != inside
        ]


def overlap(one: range, other: range) -> range:
    return range(max(one.start, other.start), min(one.stop, other.stop))
