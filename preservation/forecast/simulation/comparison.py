"""Runs each layout on one scenario, to find its response time and the rate that it sustains."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from math import sqrt
from statistics import fmean

from preservation.forecast.simulation.library import LibrarySimulation
from preservation.forecast.simulation.scenario import (
    TOLERANCE,
    LayoutComparison,
    LayoutOutcome,
    LibraryScenario,
    SimulatedLayout,
    Trial,
    three_digits,
)
from preservation.units import HOUR

QUIET = 1e-6  # requests an hour: so few that only simultaneous ones compete
_SPAN = 2**20  # between the lowest rate that is searched and the highest
_HALVINGS = 8  # of that span's logarithm, which leaves 6 %
_CLOSE = 1.05  # responses within this ratio are a tie
STEPS = len(SimulatedLayout) * (2 + _HALVINGS)  # what `advance` is given in all


def compare(
    scenario: LibraryScenario, advance: Callable[[int], None] = lambda steps: None
) -> LayoutComparison:
    remembered = cache(partial(run_trial, scenario))

    def run(layout: SimulatedLayout, rate: float) -> Trial:
        # Where all sizes lie on one side of its threshold, `auto` is another layout.
        used = {layout.for_size(order.size, scenario.threshold) for order in scenario.orders}
        found = remembered(used.pop() if len(used) == 1 else layout, rate)
        advance(1)
        return found

    quiet = {layout: run(layout, QUIET) for layout in SimulatedLayout}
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
        standings.append(LayoutOutcome(layout, alone, working, sustained, curve, published))
    return LayoutComparison(
        scenario.name,
        scenario.hardware,
        len(scenario.orders),
        scenario.rate,
        ceiling,
        tuple(standings),
        *recommend(standings),
    )


def recommend(standings: list[LayoutOutcome]) -> tuple[SimulatedLayout, str]:
    """Return the quickest layout that keeps up, and why. A tie goes to the highest rate."""
    rate = three_digits(standings[0].working.rate)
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
    response = f"{three_digits(best.working.weighted_response)} s for each GB"
    if all(each.working == best.working for each in tied):  # `auto` may equal another layout
        return best.layout, (
            f"At {rate} requests an hour, {best.layout} responds soonest of the layouts that "
            f"keep up: {response}."
        )
    return best.layout, (
        f"At {rate} requests an hour, {best.layout} is within {_CLOSE - 1:.0%} of the quickest "
        f"({response}), and no layout as quick sustains a higher rate."
    )


def run_trial(scenario: LibraryScenario, layout: SimulatedLayout, rate: float) -> Trial:
    """Run the workload once, sped up or slowed down to `rate` requests an hour."""
    stretch, first = scenario.rate / rate, scenario.orders[0].at
    orders = [replace(order, at=(order.at - first) * stretch) for order in scenario.orders]
    library = LibrarySimulation(scenario, layout)
    library.run(orders)
    hardware, arriving = scenario.hardware, len(orders) / rate * HOUR
    drive_load = library.drive_seconds / hardware.drives / arriving
    arm_load = library.machinery.arm_seconds / hardware.arms / arriving
    megabytes = sum(order.size for order in orders) / 10**6
    return Trial(
        rate=rate,
        response=fmean(end - order.at for order, end in library.ends),
        weighted_response=fmean((end - o.at) * 10**9 / o.size for o, end in library.ends),
        throughput=megabytes / arriving / max(1, drive_load, arm_load),
        mounts=library.machinery.mounts / len(orders),
        drive_load=drive_load,
        arm_load=arm_load,
    )
