"""The layouts side by side on one scenario: how each responds, and how much it sustains."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from math import sqrt

from preservation.forecast.simulation.scenario import Hardware, Layout, Scenario
from preservation.forecast.simulation.trials import Trial, trial

QUIET = 1e-6  # requests an hour, at which only those that come together ever meet
TOLERANCE = 10
OVERLOAD = (
    "A rate overloads a layout if it brings more work than the drives or the arms have time for, "
    f"or if the weighted response is over {TOLERANCE} times the best layout's in a quiet library."
)
_SPAN = 2**20  # between the lowest rate that is searched and the highest
_HALVINGS = 8  # of that span's logarithm, which leaves 6 %
_CLOSE = 1.05  # responses within this ratio are a tie
STEPS = len(Layout) * (2 + _HALVINGS)  # what `advance` is given in all


@dataclass(frozen=True)
class Standing:
    layout: Layout
    quiet: Trial
    working: Trial  # at the workload's own rate
    sustained: Trial | None  # at the highest rate that was found not to overload it
    curve: tuple[Trial, ...]  # the working trial and those of the search, by rate
    published: float | None  # the paper's sustained rate

    @property
    def sustained_rate(self) -> float:
        return self.sustained.rate if self.sustained else 0


@dataclass(frozen=True)
class Comparison:
    name: str
    hardware: Hardware
    requests: int
    rate: float
    ceiling: float  # the weighted response that counts as overload
    standings: tuple[Standing, ...]
    recommended: Layout
    reason: str


def compare(scenario: Scenario, advance: Callable[[int], None] = lambda steps: None) -> Comparison:
    @cache
    def remembered(layout: Layout, rate: float) -> Trial:
        return trial(scenario, layout, rate)

    def run(layout: Layout, rate: float) -> Trial:
        # Where all sizes lie on one side of its threshold, `auto` is another layout.
        used = {layout.for_size(order.size, scenario.threshold) for order in scenario.orders}
        found = remembered(used.pop() if len(used) == 1 else layout, rate)
        advance(1)
        return found

    quiet = {layout: run(layout, QUIET) for layout in Layout}
    ceiling = TOLERANCE * min(each.weighted_response for each in quiet.values())

    def bearable(found: Trial) -> bool:
        return found.keeps_up and found.weighted_response <= ceiling

    standings = []
    for layout, alone in quiet.items():
        # Under load, neighbours share mounts, so more may fit than a quiet library suggests.
        high = 4 * QUIET / max(alone.drive_load, alone.arm_load)
        low, searched = high / _SPAN, []
        for _ in range(_HALVINGS):
            searched.append(found := run(layout, sqrt(low * high)))
            low, high = (found.rate, high) if bearable(found) else (low, found.rate)
        working = run(layout, scenario.rate)
        curve = tuple(sorted([working, *searched], key=lambda each: each.rate))
        sustained = max(filter(bearable, curve), key=lambda each: each.rate, default=None)
        published = scenario.published.get(layout)
        standings.append(Standing(layout, alone, working, sustained, curve, published))
    return Comparison(
        scenario.name,
        scenario.hardware,
        len(scenario.orders),
        scenario.rate,
        ceiling,
        tuple(standings),
        *recommend(standings),
    )


def recommend(standings: list[Standing]) -> tuple[Layout, str]:
    """The quickest that keeps up with the workload. Of those that tie, the one with most room."""
    rate = rounded(standings[0].working.rate)
    able = [each for each in standings if each.working.keeps_up]
    if not able:
        best = min(standings, key=lambda s: max(s.working.drive_load, s.working.arm_load))
        return best.layout, (
            f"No layout keeps up with {rate} requests an hour, and {best.layout} comes closest: "
            "it asks least of the drives and arms."
        )
    quickest = min(each.working.weighted_response for each in able)
    tied = [each for each in able if each.working.weighted_response <= quickest * _CLOSE]
    best = max(tied, key=lambda each: each.sustained_rate)
    response = f"{rounded(best.working.weighted_response)} s for each GB"
    if all(each.working == best.working for each in tied):  # `auto` may be its twin
        return best.layout, (
            f"At {rate} requests an hour, {best.layout} responds soonest of the layouts that "
            f"keep up: {response}."
        )
    return best.layout, (
        f"At {rate} requests an hour, {best.layout} is within {_CLOSE - 1:.0%} of the quickest "
        f"({response}), and no layout as quick sustains a higher rate."
    )


def rounded(figure: float) -> str:
    """To three significant digits, which is more than a simulation can vouch for."""
    return f"{float(f'{figure:.3g}'):,.12g}"
