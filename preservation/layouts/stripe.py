"""The stripe layout (RAIT): a container's blocks are dealt round-robin over the data columns."""

from dataclasses import replace

from preservation.layouts.maps import Geometry, PieceMap, Plan, whole_blocks


def plan(size: int, geometry: Geometry) -> Plan:
    data = geometry.scheme.data
    # Parity blocks are always whole, so a container of under one stripe gets smaller blocks.
    block_size = min(geometry.block_size, whole_blocks(size, data))
    return Plan(replace(geometry, block_size=block_size), (PieceMap(0, size, width=data),))
