"""Places each strip that has no parity in a region, and each region in a group.

A region is the run of strips that one data cartridge gives to one group.
"""

from dataclasses import dataclass

from django.db import transaction
from django.db.models import Exists, Min, OuterRef, QuerySet

from preservation.catalogue import models
from preservation.config.current import options
from preservation.layouts import grouping
from preservation.layouts.grouping import Formation, OpenGroup
from preservation.layouts.maps import whole_blocks
from preservation.storage.ledger.package_states import live_copies
from preservation.storage.writing.vertical.sets import LAYOUT

# A parity strip never spans cartridges, so it must fit on one with much to spare.
FEWEST_REGIONS = 4


@dataclass(frozen=True)
class StripPlacement:
    """A strip, the piece that it holds, and their place in a protection group."""

    strip: models.Strip
    piece: models.Piece
    member: int
    first_row: int
    rows: int

    @property
    def key(self) -> str:
        return f"{self.strip.cartridge}.{self.strip.file}"


def open_groups(site: models.Site) -> QuerySet[models.ProtectionGroup]:
    groups = models.ProtectionGroup.objects.filter(target__site=site, covering=None)
    return groups.select_related("target__site", "set__target")


def region_rows(site: models.Site, block_size: int) -> int:
    smallest = site.cartridges.aggregate(size=Min("capacity", default=0))["size"]
    return max(1, int(min(options().tape.region_size, smallest // FEWEST_REGIONS)) // block_size)


def rows_left(cartridge: models.Cartridge, block_size: int) -> int:
    """Return the rows left in the cartridge's open region, or in the one that it will begin."""
    whole, region = region_rows(cartridge.site, block_size), _growing(cartridge, block_size)
    return whole - region.rows if region and region.rows < whole else whole


def holds_data_of(copies: QuerySet[models.Copy]) -> Exists:
    """Return a filter for data strips, each of one piece, that hold these copies' containers."""
    place = {"column": OuterRef("member"), "first_row": OuterRef("first_row")}
    pieces = models.Piece.objects.filter(group=OuterRef("group"), **place)
    return Exists(pieces.filter(container__in=copies.values("container")))


def copies_worth_parity() -> QuerySet[models.Copy]:
    """Return the live copies that are not damaged. A damaged one is written again instead."""
    return live_copies().exclude(state=models.CopyState.DAMAGED)


def unplaced_strips(site: models.Site) -> QuerySet[models.Strip]:
    """Return the strips with no region: those just written, or left so by a kill or a recovery."""
    bare = models.Strip.objects.filter(
        cartridge__site=site, cartridge__set__layout=LAYOUT, group__parity=0, region=None
    )
    return bare.filter(holds_data_of(copies_worth_parity()))


@transaction.atomic
def place_new_strips(site: models.Site) -> None:
    unplaced = (
        unplaced_strips(site).select_related("group", "cartridge__set__target").defer("checksums")
    )
    for strip in unplaced.order_by("cartridge", "file"):
        block_size = strip.group.block_size
        rows, most = whole_blocks(strip.length, block_size), region_rows(site, block_size)
        region = _growing(strip.cartridge, block_size)
        if region is None or region.rows + rows > most:
            region = _begin_region(strip.cartridge, block_size)
        region.rows += rows
        region.is_open = region.rows < most
        region.save()
        models.Strip.objects.filter(pk=strip.pk).update(region=region)


def placements_in(group: models.ProtectionGroup) -> list[StripPlacement]:
    strips = models.Strip.objects.filter(region__group=group)
    pieces = models.Piece.objects.filter(group__in=strips.values("group")).select_related(
        "container"
    )
    places = {(piece.group_id, piece.column, piece.first_row): piece for piece in pieces}
    placements = []
    for region in group.regions.all():
        row = 0
        for strip in region.strips.select_related("cartridge", "group").order_by("file"):
            if piece := places.get((strip.group_id, strip.member, strip.first_row)):
                rows = whole_blocks(strip.length, group.block_size)
                placements.append(StripPlacement(strip, piece, region.member, row, rows))
                row += rows
    return placements


def as_open_group(group: models.ProtectionGroup, number: int = 0) -> OpenGroup:
    regions = list(group.regions.select_related("cartridge"))
    growing = sum(r.is_open and r.cartridge.state == models.CartridgeState.OPEN for r in regions)
    return OpenGroup(number, tuple(region.cartridge_id for region in regions), growing)


def _growing(cartridge: models.Cartridge, block_size: int) -> models.Region | None:
    regions = cartridge.regions.filter(group__covering=None, group__block_size=block_size)
    return regions.filter(is_open=True).first()


def _begin_region(cartridge: models.Cartridge, block_size: int) -> models.Region:
    assert cartridge.set
    cartridge.regions.update(is_open=False)
    target: models.Target = cartridge.set.target
    keeps_to_set = cartridge.set.formation and Formation(cartridge.set.formation).has_sets
    kind = {"set": cartridge.set if keeps_to_set else None, "block_size": block_size}
    groups = list(target.protection_groups.filter(covering=None, renewal=False, **kind))
    seen = (as_open_group(group, number) for number, group in enumerate(groups))
    chosen = grouping.position_for(cartridge.pk, seen, target.data)
    group = (
        target.protection_groups.create(**kind) if chosen.group is None else groups[chosen.group]
    )
    return models.Region(group=group, member=chosen.member, cartridge=cartridge)
