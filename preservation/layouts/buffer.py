"""The buffer between the spool and a set's drives.

A drive that gets too little must stop, back up and start again, which wears the tape. So when the
buffer runs dry the drives wait until it is mostly full, and a slow spool gives them long runs.
"""

from collections.abc import Iterator
from functools import partial

from preservation.lanes import Lane
from preservation.layouts.container import ContainerBytes
from preservation.layouts.maps import Plan
from preservation.layouts.stripes import Stripe, stripes
from preservation.units import MIB

_START_AT = 0.75  # of the buffer
_LOAD = 4 * MIB  # made at a time, since each handing over costs a switch of threads


def buffered_stripes(plan: Plan, container: ContainerBytes, size: int) -> Iterator[Stripe]:
    """Every row in order. They are made in another thread, which stops when `size` bytes wait."""
    row_size = plan.geometry.scheme.width * plan.geometry.block_size
    step = max(1, min(_LOAD, size) // row_size)
    room = max(1, size // (step * row_size))
    rows, lane = range(plan.rows), Lane[list[Stripe]]()
    firsts = rows[::step]
    for number in range(len(firsts)):
        for first in firsts[number + len(lane) : number + room]:
            lane.give(partial(stripes, plan, container, rows[first : first + step]))
        if not lane.has_result:
            lane.wait(round(room * _START_AT))
        yield from lane.take()
