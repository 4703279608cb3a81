"""How long a policy can go between migrations, beside the customary five years."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import takewhile

from preservation.forecast.durability.assumptions import CUSTOMARY
from preservation.forecast.durability.model import bound_on_any_loss, chances
from preservation.forecast.durability.scenario import Hazards, Scenario
from preservation.units import counted


@dataclass(frozen=True)
class Risk:
    """The chance of losing a given package, if it is migrated every so many years."""

    years: int
    chance: float
    low: float
    high: float


@dataclass(frozen=True)
class Safety:
    customary: Risk
    any_loss: float  # at most, at the customary interval
    safe_years: int | None  # None: not even one
    cautious_years: int | None  # if the rates are at the top of their ranges
    curve: list[Risk]

    def told(self, years: int | None) -> str:
        if years is None:
            return "none"
        return counted(years, "year") + (" or more" if years == len(self.curve) else "")


def weigh(scenario: Scenario, low: Hazards, high: Hazards, target: float, longest: int) -> Safety:
    intervals = range(1, longest + 1)
    table = chances(scenario, intervals, [scenario.hazards, low, high]).tolist()
    curve = [Risk(years, *row) for years, row in zip(intervals, table, strict=True)]
    return Safety(
        customary=curve[CUSTOMARY - 1],
        any_loss=bound_on_any_loss(scenario, CUSTOMARY),
        safe_years=_longest((risk.chance for risk in curve), target),
        cautious_years=_longest((risk.high for risk in curve), target),
        curve=curve,
    )


def _longest(by_year: Iterable[float], target: float) -> int | None:
    """Every shorter one must be safe too, whatever luck the horizon's end gives a longer."""
    return len(list(takewhile(lambda chance: chance <= target, by_year))) or None
