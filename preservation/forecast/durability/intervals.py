"""How long a policy can go between migrations, beside the customary five years."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import takewhile

from preservation.forecast.durability.assumptions import CUSTOMARY
from preservation.forecast.durability.model import bound_on_any_loss, chances
from preservation.forecast.durability.scenario import Hazards, Scenario
from preservation.units import counted

_MOST_WORK = 2e9  # a few seconds, so that a page can wait for the answer


@dataclass(frozen=True)
class Risk:
    """The chance of losing a given package, if it is migrated every so many years."""

    years: int
    chance: float
    low: float
    high: float


@dataclass(frozen=True)
class Without:
    """What the chance at the customary interval would be if a hazard never struck."""

    bad_batches: float
    disasters: float
    either: float


@dataclass(frozen=True)
class Safety:
    customary: Risk
    without: Without
    any_loss: float  # at most, at the customary interval
    safe_years: int | None  # None: not even one
    cautious_years: int | None  # if the rates are at the top of their ranges
    curve: list[Risk]

    def told(self, years: int | None) -> str:
        if years is None:
            return "none"
        return counted(years, "year") + (" or more" if years == len(self.curve) else "")


def weigh(scenario: Scenario, low: Hazards, high: Hazards, target: float, longest: int) -> Safety:
    """The curve stops short of `longest` if it would take too long."""
    rows = chances(scenario, range(1, longest + 1), [scenario.hazards, low, high], _MOST_WORK)
    curve = [Risk(years, *row) for years, row in enumerate(rows.tolist(), 1)]
    return Safety(
        customary=curve[CUSTOMARY - 1],
        without=_without(scenario),
        any_loss=bound_on_any_loss(scenario, CUSTOMARY),
        safe_years=_longest((risk.chance for risk in curve), target),
        cautious_years=_longest((risk.high for risk in curve), target),
        curve=curve,
    )


def _without(scenario: Scenario) -> Without:
    usual = scenario.hazards
    calmer = [replace(usual, batch=0), replace(usual, disaster=0)]
    calmer.append(replace(usual, batch=0, disaster=0))
    return Without(*chances(scenario, [CUSTOMARY], calmer)[0].tolist())


def _longest(by_year: Iterable[float], target: float) -> int | None:
    """Every shorter one must be safe too, whatever luck the horizon's end gives a longer."""
    return len(list(takewhile(lambda chance: chance <= target, by_year))) or None
