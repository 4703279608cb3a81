"""Converts maps and plans to and from the JSON of index records."""

from dataclasses import asdict

from preservation.layouts.maps import Geometry, GroupMap, PieceMap, Plan, StripMap
from preservation.parity.scheme import Scheme
from preservation.tape.index import Json


def plan_to_json(plan: Plan) -> Json:
    return _geometry_to_json(plan.geometry) | {"pieces": [asdict(p) for p in plan.pieces]}


def plan_from_json(facts: Json) -> Plan:
    geometry = Geometry(
        Scheme(facts["data"], facts["parity"]), facts["block_size"], facts["rotating"]
    )
    return Plan(geometry, tuple(PieceMap(**piece) for piece in facts["pieces"]))


def group_to_json(group: GroupMap, plan: Plan) -> Json:
    strips = [
        {
            "member": strip.member,
            "barcode": strip.barcode,
            "file": strip.file,
            "first_row": strip.first_row,
            "length": strip.length,
            "crc32c": strip.checksums.hex(),
        }
        for strip in group.strips
    ]
    return {"id": group.id, **plan_to_json(plan), "strips": strips}


def group_from_json(facts: Json) -> tuple[GroupMap, Plan]:
    plan = plan_from_json(facts)
    strips = tuple(
        StripMap(
            strip["member"],
            strip["barcode"],
            strip["file"],
            strip["length"],
            bytes.fromhex(strip["crc32c"]),
            strip["first_row"],
        )
        for strip in facts["strips"]
    )
    return GroupMap(facts["id"], plan.geometry, strips), plan


def _geometry_to_json(geometry: Geometry) -> Json:
    return {
        "data": geometry.scheme.data,
        "parity": geometry.scheme.parity,
        "block_size": geometry.block_size,
        "rotating": geometry.rotating,
    }
