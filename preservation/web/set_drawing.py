"""Places each part of a set's chart for templates/storage/picture.html, in whole pixels."""

from dataclasses import dataclass

from preservation.reports.set_chart import ChartCell, ChartRow, SetChart

_LEFT, _SPAN, _WIDEST = 190, 600, 48  # where the cells begin, their room, and the most for one
_TOP, _LANE = 24, 30
_GAP = 2
_GAUGE = 60


@dataclass(frozen=True)
class PlacedCell:
    """A cell of the chart, with its left edge and its middle."""

    cell: ChartCell
    x: int
    middle: int


@dataclass(frozen=True)
class CartridgeRow:
    """One cartridge's row of the chart, with the width of its gauge that is filled."""

    lane: ChartRow
    y: int
    boxes: list[PlacedCell]
    filled: int


@dataclass(frozen=True)
class SetDrawing:
    """A set's chart, placed for drawing."""

    height: int
    box_width: int
    bands: list[CartridgeRow]


def draw_set(chart: SetChart) -> SetDrawing:
    pitch = min(_WIDEST, _SPAN // max(1, chart.columns))
    width = pitch - _GAP
    bands = [
        CartridgeRow(
            lane,
            _TOP + number * _LANE,
            [PlacedCell(c, x := _LEFT + c.column * pitch, x + width // 2) for c in lane.cells],
            _filled(lane.cartridge.used, lane.cartridge.capacity),
        )
        for number, lane in enumerate(chart.lanes)
    ]
    return SetDrawing(_TOP + len(bands) * _LANE, width, bands)


def _filled(used: int, capacity: int) -> int:
    """Return the gauge's filled width, rounded up so that a used cartridge does not look empty."""
    return min(_GAUGE, -(-used * _GAUGE // max(1, capacity)))
