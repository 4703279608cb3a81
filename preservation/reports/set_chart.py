"""Charts a set: a row for each cartridge, and its stripes, in the order written, as columns.

However many stripes there are, there are at most `MOST_COLUMNS` columns.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import StrEnum, auto
from uuid import UUID

from preservation.catalogue.models import (
    Cartridge,
    CartridgeSet,
    CopyState,
    Finding,
    Group,
    Rebuild,
    Strip,
)
from preservation.layouts.maps import whole_blocks
from preservation.storage.ledger.missing_cartridges import IS_BACK
from preservation.storage.ledger.parity_margins import ABSENT
from preservation.storage.ledger.placement import ORDER_ON_TAPE

MOST_COLUMNS = 40

_Strip = tuple[UUID, int, int, int, int]  # its group, cartridge, member, first row and length


class Holds(StrEnum):
    """What a cell's blocks are."""

    DATA = auto()
    PARITY = auto()
    BOTH = auto()
    AWAITING = auto()  # data whose parity is yet to be written


class Mark(StrEnum):
    """What has happened to a cell's blocks, or to a cartridge."""

    DAMAGED = auto()
    REPAIRED = auto()
    MISSING = auto()


@dataclass
class ChartCell:
    """One cartridge's blocks in one column."""

    column: int
    holds: Holds
    mark: Mark | None = None


@dataclass
class ChartRow:
    """One cartridge of the set, with its cells."""

    cartridge: Cartridge
    stands_in_for: str | None  # the barcode that had this position before
    cells: list[ChartCell] = field(default_factory=list)
    damaged_blocks: int = 0
    repaired_blocks: int = 0
    mark: Mark | None = None  # of any finding: one on a label or an index has no cell


@dataclass(frozen=True)
class SetChart:
    stripes: int
    stripes_per_column: int
    lanes: list[ChartRow]

    @property
    def columns(self) -> int:
        return whole_blocks(self.stripes, self.stripes_per_column)

    @property
    def awaits_parity(self) -> bool:
        return any(cell.holds == Holds.AWAITING for lane in self.lanes for cell in lane.cells)

    @property
    def has_missing(self) -> bool:
        return any(cell.mark == Mark.MISSING for lane in self.lanes for cell in lane.cells)


def chart_of(cartridge_set: CartridgeSet) -> SetChart:
    on_set = Strip.objects.filter(cartridge__set=cartridge_set).order_by(*ORDER_ON_TAPE, "pk")
    strips = list(on_set.values_list("group", "cartridge", "member", "first_row", "length"))
    strips = _with_former_holders(cartridge_set, strips)
    groups = Group.objects.filter(pk__in=on_set.values("group"))
    in_order = {group.pk: group for group in groups.order_by("sequence", "written_at", "pk")}
    runs = [
        (group, cartridge, member, range(first, first + whole_blocks(length, group.block_size)))
        for key, cartridge, member, first, length in strips
        if (group := in_order.get(key))  # unless it was erased between the two queries
    ]
    heights: defaultdict[Group, int] = defaultdict(int)
    for group, _, _, rows in runs:
        heights[group] = max(heights[group], rows.stop)
    starts, stripes = {}, 0
    for group in in_order.values():
        starts[str(group.pk)], stripes = stripes, stripes + heights[group]
    scale = max(1, whole_blocks(stripes, MOST_COLUMNS))

    bare = groups.filter(parity=0, pieces__container__copies__state=CopyState.AWAITING)
    awaiting = set(bare.values_list("pk", flat=True))
    cells: defaultdict[int, dict[int, ChartCell]] = defaultdict(dict)
    for group, cartridge, member, rows in runs:
        for column, part in _by_column(rows, starts[str(group.pk)], scale):
            holds = Holds.AWAITING if group.pk in awaiting else _holds(group, member, part)
            cell = cells[cartridge].setdefault(column, ChartCell(column, holds))
            if cell.holds != holds:
                cell.holds = Holds.AWAITING if Holds.AWAITING in (cell.holds, holds) else Holds.BOTH

    lanes = _chart_rows(cartridge_set, list(cells))
    for finding in Finding.objects.filter(cartridge__in=list(lanes)).exclude(detail=IS_BACK):
        _mark(lanes[finding.cartridge_id], cells[finding.cartridge_id], finding, starts, scale)
    for key in cartridge_set.cartridges.filter(ABSENT).values_list("pk", flat=True):
        for cell in cells[key].values():
            cell.mark = Mark.MISSING
    for key, lane in lanes.items():
        lane.cells = [cell for _, cell in sorted(cells[key].items())]
    return SetChart(stripes, scale, list(lanes.values()))


def _with_former_holders(cartridge_set: CartridgeSet, strips: list[_Strip]) -> list[_Strip]:
    """Put each rebuilt strip on the cartridge that failed too, so that its damage has a place."""
    rebuilds = Rebuild.objects.filter(failed__set=cartridge_set)
    for rebuild in rebuilds.order_by("-pk"):  # a replacement may itself have been rebuilt
        moved = set(rebuild.containers.values_list("pieces__group", flat=True))
        shown = []
        for strip in strips:
            if strip[0] in moved and strip[1] == rebuild.replacement_id:
                shown.append((strip[0], rebuild.failed_id, *strip[2:]))
            shown.append(strip)
        strips = shown
    return strips


def _by_column(rows: range, start: int, scale: int) -> Iterator[tuple[int, range]]:
    """Cut rows of the group that begins at stripe `start` at the edges of the columns."""
    if rows:
        for column in range((start + rows[0]) // scale, (start + rows[-1]) // scale + 1):
            edge = column * scale - start
            yield column, range(max(rows.start, edge), min(rows.stop, edge + scale))


def _holds(group: Group, member: int, rows: range) -> Holds:
    width = group.data + group.parity
    turns = rows[:width] if group.rotating else [0]
    is_parity = {(member - turn) % width >= group.data for turn in turns}
    if len(is_parity) > 1:
        return Holds.BOTH
    return Holds.PARITY if is_parity.pop() else Holds.DATA


def _chart_rows(cartridge_set: CartridgeSet, written: list[int]) -> dict[int, ChartRow]:
    """Return the rows by position, and within one in the order that they were first written."""
    turn = {key: number for number, key in enumerate(written)}
    members = cartridge_set.cartridges.select_related(
        "site", "family", "set__family", "set__target"
    )
    lanes, last_at = {}, dict[int | None, str]()
    for member in sorted(members, key=lambda c: (c.position or 0, turn.get(c.pk, len(turn)))):
        lanes[member.pk] = ChartRow(member, last_at.get(member.position))
        if cartridge_set.formation != "immediate":  # there, many cartridges have one position
            last_at[member.position] = member.barcode
    return lanes


def _mark(
    lane: ChartRow,
    cells: dict[int, ChartCell],
    finding: Finding,
    starts: dict[str, int],
    scale: int,
) -> None:
    """Mark a finding's row and cells. A repair never hides damage that remains beside it."""
    mark = Mark.REPAIRED if finding.repaired_at else Mark.DAMAGED
    touched: list[ChartRow | ChartCell] = [lane]
    for group in finding.stripes.keys() & starts.keys():
        for rows in (range(*run) for run in finding.stripes[group]):
            if finding.repaired_at:
                lane.repaired_blocks += len(rows)
            else:
                lane.damaged_blocks += len(rows)
            touched += [cells[c] for c, _ in _by_column(rows, starts[group], scale) if c in cells]
    for each in touched:
        if each.mark != Mark.DAMAGED:
            each.mark = mark
