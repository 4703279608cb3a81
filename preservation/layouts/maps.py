"""Describes where bytes lie on cartridges, for every layout, and how index records spell that.

A group is a table. Its rows are stripes; its columns are d of data and then p of parity. Each
member (one cartridge's share) holds one column, or with rotating parity a diagonal.
"""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from functools import cached_property

from crc32c import crc32c

from preservation.parity.codec import Block
from preservation.parity.scheme import Scheme
from preservation.ranges import overlap
from preservation.tape.index import Json

CHECKSUM_SIZE = 4


def checksum(block: Block) -> bytes:
    # Releasing and retaking the GIL would take longer than the checksum.
    return crc32c(block, gil_release_mode=0).to_bytes(CHECKSUM_SIZE, "big")


def whole_blocks(size: int, block_size: int) -> int:
    return -(-size // block_size)


@dataclass(frozen=True)
class Geometry:
    """A group's scheme and block size, and whether its parity rotates."""

    scheme: Scheme
    block_size: int
    rotating: bool = False

    def member(self, column: int, row: int) -> int:
        return (column + row) % self.scheme.width if self.rotating else column

    def column(self, member: int, row: int) -> int:
        return (member - row) % self.scheme.width if self.rotating else member


@dataclass(frozen=True)
class PieceMap:
    """A run of a container's bytes, dealt block by block over `width` columns."""

    offset: int
    length: int
    column: int = 0
    width: int = 1
    first_row: int = 0

    @property
    def span(self) -> range:
        return range(self.offset, self.offset + self.length)

    @property
    def columns(self) -> range:
        return range(self.column, self.column + self.width)

    def rows_of(self, span: range, block_size: int) -> range:
        """Return the rows that hold some of `span`, which is in bytes of the container."""
        if not (span := overlap(span, self.span)):
            return range(0)
        row_size = self.width * block_size
        return range(
            self.first_row + (span.start - self.offset) // row_size,
            self.first_row + whole_blocks(span.stop - self.offset, row_size),
        )

    def span_in(self, rows: range, block_size: int) -> range:
        """Return the container's bytes that this piece has in those rows."""
        row_size = self.width * block_size
        start = self.offset + (rows.start - self.first_row) * row_size
        return overlap(range(start, start + len(rows) * row_size), self.span)

    def blocks_in(self, row: int, block_size: int) -> Iterator[tuple[int, range]]:
        """Yield each column that this piece fills in a row, with the container's bytes in it."""
        start = self.offset + (row - self.first_row) * self.width * block_size
        for column in self.columns:
            if span := overlap(range(start, start + block_size), self.span):
                yield column, span
            start += block_size


@dataclass(frozen=True)
class Plan:
    """A group that is yet to be written. A layout's whole job is to make one."""

    geometry: Geometry
    pieces: tuple[PieceMap, ...]

    @property
    def rows(self) -> int:
        return max(p.rows_of(p.span, self.geometry.block_size).stop for p in self.pieces)

    def first(self, rows: int) -> "Plan":
        cut = (replace(p, length=min(p.length, self._held(p, rows))) for p in self.pieces)
        return replace(self, pieces=tuple(cut))

    def after(self, rows: int) -> "Plan | None":
        """Return the part that is left for the next set, if the cartridges end after `rows`."""
        rest = tuple(
            replace(piece, offset=piece.offset + held, length=piece.length - held)
            for piece in self.pieces
            if (held := self._held(piece, rows)) < piece.length
        )
        return replace(self, pieces=rest) if rest else None

    def _held(self, piece: PieceMap, rows: int) -> int:
        return rows * piece.width * self.geometry.block_size


@dataclass(frozen=True)
class StripMap:
    """A member's blocks from `first_row` on, in one tape file. Only the last may be short."""

    member: int
    barcode: str
    file: int
    length: int
    checksums: bytes  # empty if they are not known
    first_row: int = 0

    def rows(self, block_size: int) -> range:
        return range(self.first_row, self.first_row + whole_blocks(self.length, block_size))

    def length_at(self, row: int, block_size: int) -> int:
        return min(block_size, self.length - (row - self.first_row) * block_size)

    def vouches_for(self, row: int, block: Block) -> bool:
        at = (row - self.first_row) * CHECKSUM_SIZE
        return not self.checksums or self.checksums[at : at + CHECKSUM_SIZE] == checksum(block)


@dataclass(frozen=True)
class GroupMap:
    """A group as it was written: its geometry and its strips."""

    id: str
    geometry: Geometry
    strips: tuple[StripMap, ...]

    def strip_at(self, column: int, row: int) -> StripMap | None:
        """Return the strip that holds a block. None means that the block counts as zeros."""
        return self.strip_of(self.geometry.member(column, row), row)

    def strip_of(self, member: int, row: int) -> StripMap | None:
        for rows, strip in self._by_member[member]:
            if row in rows:
                return strip
        return None

    @cached_property
    def _by_member(self) -> list[list[tuple[range, StripMap]]]:
        size = self.geometry.block_size
        return [
            [(strip.rows(size), strip) for strip in self.strips if strip.member == member]
            for member in range(self.geometry.scheme.width)
        ]


def plan_to_json(plan: Plan) -> Json:
    return {
        "data": plan.geometry.scheme.data,
        "parity": plan.geometry.scheme.parity,
        "block_size": plan.geometry.block_size,
        "rotating": plan.geometry.rotating,
        "pieces": [asdict(piece) for piece in plan.pieces],
    }


def plan_from_json(facts: Json) -> Plan:
    scheme = Scheme(facts["data"], facts["parity"])
    geometry = Geometry(scheme, facts["block_size"], facts["rotating"])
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
