"""Simulates each way of forming vertical groups, and measures disk, open cartridges and mounts.

The method is that of *Tape Group Parity Protection*: see docs/grouping.md.
"""

import random
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, islice
from statistics import fmean

from preservation.forecast.grouping_model import GroupingModel, GroupingScenario
from preservation.layouts.grouping import Formation, formation_for


@dataclass(frozen=True)
class MeanAndPeak:
    mean: float
    peak: float


@dataclass(frozen=True)
class FormationOutcome:
    formation: Formation
    families: dict[Formation, int]  # how many use each formation
    open_groups: MeanAndPeak
    parity_space: MeanAndPeak  # on disk, in cartridges' worth
    waiting_data: MeanAndPeak  # on tape with its parity still on disk, in cartridges' worth
    open_cartridges: MeanAndPeak  # data and parity
    rebuild_mounts: MeanAndPeak | None  # None if no cartridge became wholly protected
    cartridges_measured: int


@dataclass(frozen=True)
class GroupingForecast:
    """The outcome of every formation under one scenario."""

    scenario: GroupingScenario
    outcomes: tuple[FormationOutcome, ...]


def compare_formations(scenario: GroupingScenario) -> GroupingForecast:
    return GroupingForecast(scenario, tuple(simulate(scenario, each) for each in Formation))


def simulate(scenario: GroupingScenario, formation: Formation) -> FormationOutcome:
    formations = [
        formation_for(formation, rate, busy=scenario.busy, slow=scenario.slow)
        for rate in scenario.rates()
    ]
    model, arrivals = GroupingModel(scenario, formations), _arrivals(scenario)
    for family in islice(arrivals, scenario.round_size):
        model.write_region(family)
    model.rebuilds.clear()

    groups, waiting, cartridges = [], [], []
    for family in islice(arrivals, scenario.round_size * scenario.rounds):
        model.write_region(family)
        groups.append(model.open_groups)
        waiting.append(model.waiting_regions)
        cartridges.append(model.open_cartridges)
    return FormationOutcome(
        formation,
        families=dict(Counter(formations)),
        open_groups=_mean_and_peak(groups),
        parity_space=_mean_and_peak(groups, scenario.scheme.parity, scenario.regions),
        waiting_data=_mean_and_peak(waiting, 1, scenario.regions),
        open_cartridges=_mean_and_peak(cartridges),
        rebuild_mounts=_mean_and_peak(model.rebuilds) if model.rebuilds else None,
        cartridges_measured=len(model.rebuilds),
    )


def _arrivals(scenario: GroupingScenario) -> Iterator[int]:
    """Yield the family of each region that is written. Every formation gets the same order."""
    chance = random.Random(scenario.seed)
    families, weights = range(scenario.families), list(accumulate(scenario.rates()))
    while True:
        for family in chance.choices(families, cum_weights=weights, k=1000):
            yield from [family] * (1 + int(chance.random() * scenario.batch))


def _mean_and_peak(samples: list[int], times: int = 1, over: int = 1) -> MeanAndPeak:
    return MeanAndPeak(fmean(samples) * times / over, max(samples) * times / over)
