"""Makes the stripes of a plan from a container's bytes, and buffers them for the drives."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import accumulate
from pathlib import Path

from preservation.layouts.maps import Plan
from preservation.parity.codec import Block, Codec
from preservation.threads import WorkerThread
from preservation.units import MIB

TRAILER = 1024  # tar's end-of-archive marker: two blocks of zeros

_START_AT = 0.75  # of the buffer
_LOAD = 4 * MIB  # made at a time, since each handing over costs a switch of threads

Stripe = list[Block]  # in order of member. One with nothing in the row gets b"".


class ContainerBytes:
    """Reads a container's bytes from its packed bags. A container is never written to disk."""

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


def padded(block: Block, size: int) -> Block:
    return block if len(block) == size else bytes(block).ljust(size, b"\0")


def stripes(plan: Plan, container: ContainerBytes, rows: range) -> list[Stripe]:
    """Return the blocks of a few rows, with their parity. Each piece is read in one call."""
    geometry = plan.geometry
    scheme, size = geometry.scheme, geometry.block_size
    table: list[Stripe] = [[b""] * scheme.data for _ in rows]
    for piece in plan.pieces:
        whole = piece.span_in(rows, size)
        content = memoryview(container.read(whole))
        for row, columns in zip(rows, table, strict=True):
            for column, span in piece.blocks_in(row, size):
                columns[column] = content[span.start - whole.start : span.stop - whole.start]
    codec = Codec(scheme, size)
    for row, columns in zip(rows, table, strict=True):
        columns += codec.parity([padded(block, size) for block in columns])
        turn = -geometry.member(0, row)
        columns[:] = columns[turn:] + columns[:turn]
    return table


def buffered_stripes(plan: Plan, container: ContainerBytes, size: int) -> Iterator[Stripe]:
    """Yield every row. Another thread makes them ahead, until `size` bytes are waiting.

    A starved drive must stop, back up and start again, which wears the tape. So when the buffer
    runs dry, the drives wait until it is mostly full, and a slow spool still gives them long runs.
    """
    row_size = plan.geometry.scheme.width * plan.geometry.block_size
    step = max(1, min(_LOAD, size) // row_size)
    room = max(1, size // (step * row_size))
    rows, worker = range(plan.rows), WorkerThread[list[Stripe]]()
    firsts = rows[::step]
    for number in range(len(firsts)):
        for first in firsts[number + len(worker) : number + room]:
            worker.give(partial(stripes, plan, container, rows[first : first + step]))
        if not worker.has_result:
            worker.wait(round(room * _START_AT))
        yield from worker.take()
