"""What each way of forming groups costs in disk, open cartridges and mounts.

The method is that of *Tape Group Parity Protection*: see docs/grouping.md.
"""

import random
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, islice
from statistics import fmean

from preservation.forecast.grouping_model import Model
from preservation.forecast.grouping_scenario import Scenario
from preservation.layouts.grouping import Formation, formation_for


@dataclass(frozen=True)
class Figure:
    mean: float
    peak: float


@dataclass(frozen=True)
class Outcome:
    formation: Formation
    families: dict[Formation, int]  # how many use each formation
    open_groups: Figure
    parity_space: Figure  # on disk, in cartridges' worth
    waiting_data: Figure  # on tape with its parity still on disk, in cartridges' worth
    open_cartridges: Figure  # data and parity
    rebuild_mounts: Figure | None  # None if no cartridge became wholly protected
    cartridges_measured: int


@dataclass(frozen=True)
class GroupingForecast:
    scenario: Scenario
    outcomes: tuple[Outcome, ...]


def compare_formations(scenario: Scenario) -> GroupingForecast:
    return GroupingForecast(scenario, tuple(simulate(scenario, each) for each in Formation))


def simulate(scenario: Scenario, formation: Formation) -> Outcome:
    formations = [
        formation_for(formation, rate, busy=scenario.busy, slow=scenario.slow)
        for rate in scenario.rates()
    ]
    model, arrivals = Model(scenario, formations), _arrivals(scenario)
    for family in islice(arrivals, scenario.round_size):
        model.write_region(family)
    model.rebuilds.clear()

    groups, waiting, cartridges = [], [], []
    for family in islice(arrivals, scenario.round_size * scenario.rounds):
        model.write_region(family)
        groups.append(model.open_groups)
        waiting.append(model.waiting_regions)
        cartridges.append(model.open_cartridges)
    return Outcome(
        formation,
        families=dict(Counter(formations)),
        open_groups=_figure(groups),
        parity_space=_figure(groups, scenario.scheme.parity, scenario.regions),
        waiting_data=_figure(waiting, 1, scenario.regions),
        open_cartridges=_figure(cartridges),
        rebuild_mounts=_figure(model.rebuilds) if model.rebuilds else None,
        cartridges_measured=len(model.rebuilds),
    )


def _arrivals(scenario: Scenario) -> Iterator[int]:
    """The family of each region in turn. It is the same under every formation."""
    chance = random.Random(scenario.seed)
    families, weights = range(scenario.families), list(accumulate(scenario.rates()))
    while True:
        for family in chance.choices(families, cum_weights=weights, k=1000):
            yield from [family] * (1 + int(chance.random() * scenario.batch))


def _figure(samples: list[int], times: int = 1, over: int = 1) -> Figure:
    return Figure(fmean(samples) * times / over, max(samples) * times / over)
