"""Draws charts as inline SVG. Pygal lays them out, and static/css/charts.css colours them.

Each is shown by templates/parts/chart.html.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from math import ceil, floor, log10
from typing import Any

from django.utils.safestring import SafeString, mark_safe
from lxml import etree

NumberFormat = Callable[[float], str]

_WIDTH = 420  # narrow, so that the text is still legible on a phone
_LETTER = 8  # the width of one letter
_MOST_TICKS = 5


@dataclass(frozen=True)
class Chart:
    """A drawn chart, with its legend and its description in words."""

    title: str
    summary: str  # for those who cannot see it
    svg: SafeString
    series: list[str]
    kind: str


@dataclass(frozen=True)
class Axis:
    """An axis of a line chart. `spell` formats the label of each tick."""

    title: str
    spell: NumberFormat
    logarithmic: bool = False

    def place(self, value: float) -> float:
        return log10(value) if self.logarithmic else value

    def ticks(self, values: Sequence[float]) -> list[dict[str, Any]]:
        """Return ticks at round numbers that span all the values, in the form that Pygal takes."""
        marks: list[float]
        if self.logarithmic:
            low, high = floor(log10(min(values))), ceil(log10(max(values)))
            step = ceil((high - low) / (_MOST_TICKS - 1)) or 1
            marks = [10.0**power for power in range(low, max(high, low + 1) + step, step)]
        else:
            least = (max(values) or 1) / _MOST_TICKS
            unit = 10.0 ** floor(log10(least))
            gap = next(unit * times for times in (1, 2, 5, 10) if unit * times >= least)
            marks = [gap * count for count in range(max(1, ceil(max(values) / gap)) + 1)]
        return [{"value": self.place(mark), "label": self.spell(mark)} for mark in marks]


def lines(
    title: str, summary: str, x: Axis, y: Axis, series: Mapping[str, Sequence[tuple[float, float]]]
) -> Chart:
    xs, ys = zip(*(point for points in series.values() for point in points), strict=True)
    chart = _blank("XY", height=310, x_title=x.title, y_title=y.title, margin_right=24)
    chart.x_labels, chart.y_labels = x.ticks(xs), y.ticks(ys)
    chart.xrange = chart.x_labels[0]["value"], chart.x_labels[-1]["value"]
    chart.range = chart.y_labels[0]["value"], chart.y_labels[-1]["value"]
    for name, points in series.items():
        chart.add(name, [(x.place(across), y.place(up)) for across, up in points], show_dots=False)
    return Chart(title, summary, _bare(chart), list(series), "lines")


def bars(
    title: str,
    labels: Sequence[str],
    series: Mapping[str, Sequence[float | None]],
    spell: NumberFormat,
) -> Chart:
    """Draw a row of bars for each label, with each value written at the end of its bar."""
    written = {
        name: [(at, spell(n)) for at, n in zip(labels, values, strict=True) if n is not None]
        for name, values in series.items()
    }
    longest = max((len(words) for each in written.values() for _, words in each), default=0)
    chart = _blank(
        "HorizontalBar",
        height=len(labels) * (14 + 17 * len(series)) + 16,
        margin_right=_LETTER * (longest + 1),
        print_values=True,
        print_values_position="top",
        show_y_labels=True,
        show_x_labels=False,
        value_formatter=spell,
    )
    chart.x_labels = labels[::-1]  # Pygal draws upwards
    for name, values in series.items():
        chart.add(name, values[::-1])
    summary = " ".join(
        f"{name}: {'; '.join(f'{words} for {at}' for at, words in each)}."
        for name, each in written.items()
    )
    return Chart(title, summary, _bare(chart), list(series), "bars")


def _blank(kind: str, **settings: Any) -> Any:
    import pygal  # slow to import, and few pages need it

    sizes = ("label", "major_label", "value", "title")
    style = pygal.style.Style(**{f"{each}_font_size": 14 for each in sizes})
    plain = {"show_legend": False, "truncate_label": -1, "margin": 4, "css": [], "js": []}
    return getattr(pygal, kind)(width=_WIDTH, style=style, no_prefix=True, **plain, **settings)


def _bare(chart: Any) -> SafeString:
    """Return the SVG without Pygal's script, styles and tooltips, which our CSP would refuse."""
    svg = chart.render_tree()
    etree.strip_elements(svg, "{*}defs", "{*}title", "{*}desc", etree.Comment)
    etree.strip_attributes(svg, "style", "id")
    for tooltip in svg.findall(".//*[@class='plot tooltip-overlay']"):
        tooltip.getparent().remove(tooltip)
    svg.set("aria-hidden", "true")
    return mark_safe(etree.tostring(svg, encoding="unicode"))  # lxml has escaped the text
