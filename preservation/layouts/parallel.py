"""The parallel layout: a container is cut into d contiguous pieces, one for each cartridge."""

from dataclasses import replace

from preservation.layouts.maps import Geometry, PieceMap, Plan, whole_blocks


def plan(size: int, geometry: Geometry) -> Plan:
    share = whole_blocks(size, geometry.scheme.data)
    pieces = tuple(
        PieceMap(offset, min(share, size - offset), column)
        for column, offset in enumerate(range(0, size, share))
    )
    # Parity blocks are always whole, so pieces of under one block get smaller blocks.
    return Plan(replace(geometry, block_size=min(geometry.block_size, share)), pieces)
