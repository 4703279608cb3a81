"""The single layout: a container lies whole on one cartridge, as an ordinary tar file."""

from preservation.layouts.maps import Geometry, PieceMap, Plan


def plan(size: int, geometry: Geometry) -> Plan:
    return Plan(geometry, (PieceMap(0, size),))
