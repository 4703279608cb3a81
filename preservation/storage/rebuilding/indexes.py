"""Makes the index records that follow a rebuilt strip, from the catalogue.

With them a replacement describes its groups as fully as the cartridge that it replaces did.
"""

import uuid
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from preservation.catalogue.models import Cartridge, Container, Piece
from preservation.layouts.maps import Geometry, GroupMap, PieceMap, Plan, StripMap, group_to_json
from preservation.layouts.rebuilding import ComputedStrip
from preservation.parity.scheme import Scheme
from preservation.storage.ledger.index_facts import container_facts, family_facts, histories
from preservation.tape.index import Index, Json, pack_histories


def indexes_after(failed: Cartridge, source: ComputedStrip, moved: StripMap) -> Iterator[Index]:
    """Yield the records for one of the failed cartridge's strips, which is now at `moved`."""
    strips = tuple(moved if strip == source.strip else strip for strip in source.group.strips)
    group, pieces = replace(source.group, strips=strips), _pieces_by_container(source.group)
    assert failed.set
    for container, own in pieces.items():
        if failed.set.is_written_across:
            yield _index(container, group_to_json(group, Plan(group.geometry, tuple(own))))
        elif failed.holds_parity:
            yield _index(container, _covering(group, own) | {"indexes": len(pieces)})
        else:
            held = (piece for piece in own if _lies_in(piece, moved))
            yield from (_index(container, _alone(group, moved, piece)) for piece in held)


def _pieces_by_container(group: GroupMap) -> dict[Container, list[PieceMap]]:
    pieces = defaultdict(list)
    rows = Piece.objects.filter(group__pk=group.id).select_related("container__family")
    for row in rows.order_by("container__sequence", "offset"):
        piece = PieceMap(row.offset, row.length, row.column, row.width, row.first_row)
        pieces[row.container].append(piece)
    return pieces


def _lies_in(piece: PieceMap, strip: StripMap) -> bool:
    return (piece.column, piece.first_row) == (strip.member, strip.first_row)


def _covering(group: GroupMap, pieces: list[PieceMap]) -> Json:
    """Describe one container's part of a covering group: its own strips, and the parity."""
    data = [strip for piece in pieces for strip in group.strips if _lies_in(piece, strip)]
    parity = [strip for strip in group.strips if strip.member >= group.geometry.scheme.data]
    strips = (*data, *sorted(parity, key=lambda strip: strip.member))
    return group_to_json(replace(group, strips=strips), Plan(group.geometry, tuple(pieces)))


def _alone(group: GroupMap, strip: StripMap, piece: PieceMap) -> Json:
    """Describe a covered strip as it was first written: as a 1+0 group, which needs no other."""
    geometry = Geometry(Scheme(1, 0), group.geometry.block_size)
    alone = GroupMap(str(uuid.uuid4()), geometry, (replace(strip, member=0, first_row=0),))
    return group_to_json(alone, Plan(geometry, (PieceMap(piece.offset, piece.length),)))


def _index(container: Container, group: Json) -> Index:
    copies = list(container.copies.select_related("version").order_by("offset"))
    facts = {
        "family": family_facts(container.family),
        "container": container_facts(container, copies),
        "group": group,
    }
    return Index(facts, pack_histories(histories({copy.version.package_id for copy in copies})))
