"""Works out which bytes parity cannot rebuild, given the unreadable rows. It reads nothing."""

import sys
from collections.abc import Iterator, Mapping
from itertools import pairwise

from preservation.layouts.maps import GroupMap, PieceMap
from preservation.ranges import Ranges, overlap

EVERY_ROW = range(sys.maxsize)

BadRows = Mapping[str, Ranges]  # by barcode


def unrecoverable_ranges(
    group: GroupMap, piece: PieceMap, span: range, bad: BadRows
) -> Iterator[range]:
    """Yield the parts of `span`, in bytes of the container, that parity cannot rebuild."""
    geometry, size = group.geometry, group.geometry.block_size
    for rows, members in _bad_members(group, piece.rows_of(span, size), bad):
        if len(members) <= geometry.scheme.parity:
            continue
        if not geometry.rotating and members >= {*piece.columns}:
            yield overlap(piece.span_in(rows, size), span)
        elif geometry.rotating or members & {*piece.columns}:
            for row in rows:
                for column, block in piece.blocks_in(row, size):
                    if geometry.member(column, row) in members and (part := overlap(block, span)):
                        yield part


def has_readable_block(group: GroupMap, rows: range, bad: BadRows) -> bool:
    """Return whether any strip of the group, parity included, can be read in these rows."""
    return any(
        any(bad.get(strip.barcode, Ranges()).gaps_in(held))
        for strip in group.strips
        if (held := overlap(rows, strip.rows(group.geometry.block_size)))
    )


def _bad_members(group: GroupMap, rows: range, bad: BadRows) -> Iterator[tuple[range, set[int]]]:
    """Cut `rows` into runs in which the same members are bad. A short strip ends in known zeros."""
    faults = [
        (strip.member, part)
        for strip in group.strips
        for run in bad.get(strip.barcode, ())
        if (part := overlap(overlap(run, rows), strip.rows(group.geometry.block_size)))
    ]
    edges = sorted({edge for _, part in faults for edge in (part.start, part.stop)})
    for start, stop in pairwise(edges):
        yield range(start, stop), {member for member, part in faults if start in part}
