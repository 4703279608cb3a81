"""The container whole, on one cartridge: an ordinary tar file."""

from preservation.layouts.maps import Geometry, PieceMap, Plan


def plan(size: int, geometry: Geometry) -> Plan:
    return Plan(geometry, (PieceMap(0, size),))
