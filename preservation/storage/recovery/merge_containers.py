"""Merges containers and their pieces into the catalogue, and judges the copies in them.

A *covering* group gives parity to strips that were first written in another group.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet

from preservation.catalogue import models
from preservation.catalogue.models.sequences import sequence_at
from preservation.ranges import Ranges
from preservation.storage.recovery.merge_settings import target_of
from preservation.storage.recovery.scanned_groups import NOWHERE, GroupCondition, ScannedGroup
from preservation.storage.recovery.tape_scan import ScannedIndex
from preservation.tape.index import Json


@dataclass(frozen=True)
class ScannedCopy:
    """A copy that an index record lists."""

    container: models.Container
    facts: Json
    condition: GroupCondition


def merge_containers(groups: list[ScannedGroup]) -> dict[str, list[ScannedCopy]]:
    """Record the new groups' containers, and return the copies in them by package."""
    by_container = defaultdict(list)
    # The best first, and of equals the newest.
    for group in sorted(groups, key=lambda g: (g.condition, g.indexes[0].sequence))[::-1]:
        for index in group.indexes:
            if index.container_id and group.condition > GroupCondition.ABANDONED:
                by_container[index.container_id].append((group, index))
    scanned_copies = defaultdict(list)
    for declared in by_container.values():
        with transaction.atomic():
            for scanned in _merge(declared):
                scanned_copies[scanned.facts["id"]].append(scanned)
    return dict(scanned_copies)


def _merge(declared: list[tuple[ScannedGroup, ScannedIndex]]) -> Iterator[ScannedCopy]:
    facts = declared[0][1].facts
    container = _container(facts, [index for _, index in declared])
    known = container.pieces.exclude(group__in=[group.id for group, _ in declared])
    kept = known.exclude(pk__in=outranked_pieces(known, declared))
    covered = Ranges(range(piece.offset, piece.offset + piece.length) for piece in kept)
    is_bare = kept.filter(group__parity__lt=container.target.parity).exists()
    worst = GroupCondition.BARE if is_bare else GroupCondition.WHOLE
    for group, index in declared:
        pieces = index.facts["group"]["pieces"]
        if index.covers:
            group.record()
            if unplaced := [piece for piece in pieces if covered.gaps_in(_span(piece))]:
                move_pieces_to_cover(container, [piece["offset"] for piece in unplaced], group.id)
            else:
                container.former_groups.add(group.id)
            pieces = unplaced
        if any(covered.gaps_in(_span(piece)) for piece in pieces):  # else a better group has them
            group.record()
            _record_pieces(container, group, pieces)
            worst = min(worst, group.condition)
            for piece in pieces:
                covered.add(_span(piece))
    container.former_groups.remove(*container.pieces.values_list("group", flat=True))
    if covered.gaps_in(range(container.size)):
        worst = min(worst, GroupCondition.SHORT)
    else:
        models.Container.objects.filter(pk=container.pk).update(unwritten=None)
    for package in facts["container"]["packages"]:
        span = range(package["offset"], package["offset"] + package["size"])
        if covered.overlaps(span):
            yield ScannedCopy(
                container, package, GroupCondition.BROKEN if covered.gaps_in(span) else worst
            )


def _span(piece: Json) -> range:
    return range(piece["offset"], piece["offset"] + piece["length"])


def _container(facts: Json, indexes: list[ScannedIndex]) -> models.Container:
    own = facts["container"]
    created_at = datetime.fromisoformat(own["created_at"])
    # 1.0.0 gave it no number, so it takes that of the first write whose own index was read.
    writes = (each.sequence for each in indexes if each.records and not each.covers)
    models.Container.objects.get_or_create(
        id=own["id"],
        defaults={
            "family": models.Family.with_key(facts["family"]["name"]),
            "target": target_of(facts["target"]),
            "layout": own["layout"],
            "size": own["size"],
            "created_at": created_at,
            "sequence": own.get("sequence") or min(writes, default=sequence_at(created_at) + 1),
        },
    )
    return models.Container.objects.select_related("target__site").get(id=own["id"])


def _record_pieces(container: models.Container, group: ScannedGroup, pieces: list[Json]) -> None:
    if not container.pieces.filter(group__pk=group.id).exists():
        names = ("offset", "length", "column", "width", "first_row")
        models.Piece.objects.bulk_create(
            models.Piece(
                container=container, group_id=group.id, **{name: piece[name] for name in names}
            )
            for piece in pieces
        )


def outranked_pieces(
    known: QuerySet[models.Piece], declared: list[tuple[ScannedGroup, ScannedIndex]]
) -> list[int]:
    """Return the keys of the pieces whose parity on tape is whole, and newer than recorded."""
    return [
        piece.pk
        for piece in known.select_related("group")
        for group, index in declared
        if index.covers
        and group.condition == GroupCondition.WHOLE
        and (not piece.group.parity or piece.group.sequence < index.sequence)
        and any(other["offset"] == piece.offset for other in index.facts["group"]["pieces"])
    ]


def covering_group(index: ScannedIndex) -> models.Group | None:
    """Return the covering group in which the catalogue has this index's piece, if there is one."""
    offsets = [piece["offset"] for piece in index.facts["group"]["pieces"]]
    pieces = models.Piece.objects.filter(
        container=index.facts["container"]["id"], offset__in=offsets
    )
    covered = pieces.filter(group__parity__gt=index.facts["group"]["parity"])
    return None if index.covers else models.Group.objects.filter(pieces__in=covered).first()


def move_pieces_to_cover(container: models.Container, offsets: list[int], cover: str) -> None:
    """Take pieces out of the groups that the catalogue had them in, as closing a group does."""
    for piece in container.pieces.filter(offset__in=offsets).exclude(group__pk=cover):
        group = piece.group
        strip = group.strips.filter(member=piece.column, first_row=piece.first_row)
        # Its gathered parity counts on this strip. The group's other strips are gathered anew.
        models.ProtectionGroup.objects.filter(regions__strips__in=strip).delete()
        for cartridge, file in strip.values_list("cartridge", "file"):
            models.Record.objects.filter(cartridge=cartridge, file=file + 1).update(group=cover)
        piece.delete()
        if group.parity:
            container.former_groups.add(group)
        else:
            group.delete()


def drop_spare_strips(sites: list[models.Site]) -> None:
    """Remove from each group that no copy depends on the strips that now count in another."""
    in_use = models.Copy.objects.exclude(state=models.CopyState.RETIRED).filter(
        container__pieces__group=OuterRef("pk")
    )
    spent = models.Group.objects.filter(~Exists(in_use), former_containers__target__site__in=sites)
    pieces = models.Piece.objects.filter(
        group=OuterRef("group"), column=OuterRef("member"), first_row=OuterRef("first_row")
    )
    for group in spent.distinct():
        group.strips.filter(~Exists(pieces), Q(member__lt=group.data) | Q(file=NOWHERE)).delete()
