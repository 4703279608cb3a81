"""Finds the longest safe interval between migrations, and the risk at the customary five years."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import takewhile

from preservation.forecast.durability.assumptions import CUSTOMARY
from preservation.forecast.durability.model import bound_on_any_loss, chances
from preservation.forecast.durability.results import ChanceWithout, LossRisk, SafeIntervals
from preservation.forecast.durability.scenario import DurabilityScenario, Hazards

_MOST_WORK = 2e9  # a few seconds, so that a page can wait for the answer


def find_safe_intervals(
    scenario: DurabilityScenario, low: Hazards, high: Hazards, target: float, longest: int
) -> SafeIntervals:
    """Try each interval up to `longest` years, or as many as can be worked out quickly."""
    rows = chances(scenario, range(1, longest + 1), [scenario.hazards, low, high], _MOST_WORK)
    curve = [LossRisk(years, *row) for years, row in enumerate(rows.tolist(), 1)]
    return SafeIntervals(
        customary=curve[CUSTOMARY - 1],
        without=_without(scenario),
        any_loss=bound_on_any_loss(scenario, CUSTOMARY),
        safe_years=_longest((risk.chance for risk in curve), target),
        cautious_years=_longest((risk.high for risk in curve), target),
        curve=curve,
    )


def _without(scenario: DurabilityScenario) -> ChanceWithout:
    usual = scenario.hazards
    calmer = [replace(usual, batch=0), replace(usual, disaster=0)]
    calmer.append(replace(usual, batch=0, disaster=0))
    return ChanceWithout(*chances(scenario, [CUSTOMARY], calmer)[0].tolist())


def _longest(by_year: Iterable[float], target: float) -> int | None:
    """Return the longest interval that meets the target, as every shorter one does.

    A longer one may meet it by luck, if the horizon ends just after a migration.
    """
    return len(list(takewhile(lambda chance: chance <= target, by_year))) or None
