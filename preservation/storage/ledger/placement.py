"""Finds where copies lie on cartridges, and turns the rows into the maps that the engine reads."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from uuid import UUID

from django.db.models import Exists, OuterRef, QuerySet

from preservation.catalogue.models import Cartridge, Copy, Group, Piece, Record, Strip
from preservation.layouts.maps import Geometry, GroupMap, PieceMap, StripMap
from preservation.layouts.stripe_buffer import TRAILER
from preservation.parity.scheme import Scheme
from preservation.ranges import Ranges, overlap
from preservation.tape.appending import RecordMap

# These bound an index record, and the memory that checking a container takes.
MOST_PACKAGES = 1000
MOST_FILES = 200_000

# For a query of pieces or strips. The groups of one recovered write share a sequence number.
ORDER_ON_TAPE = ("group__sequence", "group__written_at")


@dataclass(frozen=True)
class PlacedPiece:
    """A piece of a container, with the group and the set that hold it."""

    group: GroupMap
    piece: PieceMap
    set_id: UUID | None


class Placement:
    """Knows where some copies lie. Load the copies with their versions and containers."""

    def __init__(self, copies: Collection[Copy], *, checksums: bool = True) -> None:
        """Only a read needs the `checksums`, which make up most of the catalogue."""
        self._pieces: defaultdict[UUID, list[PlacedPiece]] = defaultdict(list)
        pieces = Piece.objects.filter(container__in={copy.container_id for copy in copies})
        strips, sets = defaultdict(list), {}
        members = Strip.objects.filter(group__in=pieces.values("group")).order_by("member")
        if not checksums:
            members = members.defer("checksums")
        for strip in members.select_related("cartridge"):
            strips[strip.group_id].append(strip_map(strip, checksums=checksums))
            sets[strip.group_id] = strip.cartridge.set_id  # its parity's, if it crosses sets
        self.groups: dict[str, GroupMap] = {}  # oldest first, which is their order on tape
        for row in pieces.select_related("group").order_by(*ORDER_ON_TAPE, "offset"):
            group = row.group
            key = str(group.id)
            if key not in self.groups:
                self.groups[key] = GroupMap(key, _geometry(group), tuple(strips[group.id]))
            piece = PieceMap(row.offset, row.length, row.column, row.width, row.first_row)
            self._pieces[row.container_id].append(
                PlacedPiece(self.groups[key], piece, sets[group.id])
            )

    def locate(self, copy: Copy, spans: Sequence[range]) -> Iterator[tuple[PlacedPiece, range]]:
        """Yield the pieces that hold `spans` of a copy's bag, each with its range of the tar."""
        left = Ranges(range(copy.offset + s.start, copy.offset + s.stop) for s in spans)
        for placed in self._pieces[copy.container_id]:
            # Not `list(left)`, which would set aside room for an item for each byte.
            for part in [overlap(span, placed.piece.span) for span in left]:
                if part:
                    left.remove(part)
                    yield placed, part

    def rows(self, copy: Copy) -> Iterator[tuple[GroupMap, range]]:
        """Yield the stripes that a copy depends on."""
        for placed, span in self.locate(copy, [whole_bag(copy)]):
            yield placed.group, placed.piece.rows_of(span, placed.group.geometry.block_size)


def whole_bag(copy: Copy) -> range:
    """Return the range of a copy's bag. The last in a container includes tar's trailer."""
    size = copy.version.size
    is_last = copy.offset + size + TRAILER == copy.container.size
    return range(size + TRAILER if is_last else size)


def record_map(record: Record) -> RecordMap:
    return RecordMap(record.cartridge.barcode, record.file, record.checksum)


def group_map(group: Group) -> GroupMap:
    strips = group.strips.select_related("cartridge")
    return GroupMap(str(group.id), _geometry(group), tuple(map(strip_map, strips)))


def _geometry(group: Group) -> Geometry:
    return Geometry(Scheme(group.data, group.parity), group.block_size, group.rotating)


def strip_map(strip: Strip, *, checksums: bool = True) -> StripMap:
    return StripMap(
        strip.member,
        strip.cartridge.barcode,
        strip.file,
        strip.length,
        bytes(strip.checksums) if checksums else b"",
        strip.first_row,
    )


def cartridges_of(copies: Collection[Copy]) -> dict[int, list[Cartridge]]:
    """Return each copy's cartridges by its key, in order of set and position, in two queries."""
    pieces = Piece.objects.filter(container__in={copy.container_id for copy in copies})
    by_container, by_group = defaultdict(list), defaultdict(list)
    for piece in pieces.order_by("offset"):
        by_container[piece.container_id].append(piece)
    strips = Strip.objects.filter(group__in=pieces.values("group")).defer("checksums")
    for strip in strips.select_related("cartridge").order_by("member"):
        by_group[strip.group_id].append(strip.cartridge)

    def holding(copy: Copy) -> list[Cartridge]:
        span = range(copy.offset, copy.offset + copy.version.size)
        cartridges = (
            cartridge
            for piece in by_container[copy.container_id]
            if overlap(span, range(piece.offset, piece.offset + piece.length))
            for cartridge in by_group[piece.group_id]
        )
        return list(dict.fromkeys(cartridges))

    return {copy.pk: holding(copy) for copy in copies}


def copies_in_strips(strips: QuerySet[Strip]) -> QuerySet[Copy]:
    """Return the copies that have data in these strips, where each piece lies in one strip."""
    place = {"member": OuterRef("column"), "first_row": OuterRef("first_row")}
    pieces = Piece.objects.filter(
        Exists(strips.filter(group=OuterRef("group"), **place)), group__in=strips.values("group")
    )
    return Copy.objects.filter(container__in=pieces.values("container"))
