import re

import pytest
from lxml import html

from preservation.web.charts import Axis, bars, lines

LOG = Axis("Size", "{:g}".format, logarithmic=True)


def test_bars_are_as_long_as_their_values_and_stand_by_their_labels():
    chart = bars("Boxes", ["one", "none", "three"], {"Held": [1, None, 3]}, "{:g} kept".format)

    svg = html.fromstring(chart.svg)
    upper, lower = sorted(svg.xpath("//g[@class='bar']/rect"), key=lambda bar: float(bar.get("y")))
    heights = {text.text: float(text.get("y")) for text in svg.iter("text")}
    assert float(lower.get("width")) == pytest.approx(3 * float(upper.get("width")))
    assert heights["one"] < heights["none"] < heights["three"]
    assert chart.summary == "Held: 1 kept for one; 3 kept for three."


def test_tenfold_steps_are_evenly_spaced_on_a_logarithmic_axis():
    chart = lines("Growth", "", LOG, LOG, {"a": [(0.1, 5), (1, 50), (10, 500)]})

    (path,) = html.fromstring(chart.svg).xpath("//g[contains(@class, 'series')]/path/@d")
    x0, y0, x1, y1, x2, y2 = map(float, re.findall(r"[\d.]+", path))
    assert (x1 - x0, y0 - y1) == pytest.approx((x2 - x1, y1 - y2), abs=0.01)
    assert x1 > x0 and y1 < y0


@pytest.mark.parametrize("logarithmic", [False, True])
@pytest.mark.parametrize("values", [[1], [0.003, 7], [1e-9, 1e12], [0.2, 0.99]])
def test_ticks_are_few_and_take_in_every_value(values, logarithmic):
    axis = Axis("", str, logarithmic)

    marks = [tick["value"] for tick in axis.ticks(values)]

    assert 2 <= len(marks) <= 6
    assert marks[0] <= axis.place(values[0]) and axis.place(values[-1]) <= marks[-1]


def test_chart_holds_no_script_style_or_markup_from_its_labels():
    svg = bars("", ["<script>"], {"a": [1]}, str).svg

    assert "&lt;script&gt;" in svg
    assert not re.search("<script|<style|style=|href", svg)
