"""The chance of loss under each policy, and the longest safe interval between its migrations."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from preservation.catalogue.models import Policy
from preservation.errors import WrongUsage
from preservation.forecast.durability.assumptions import (
    CUSTOMARY,
    SIMPLIFICATIONS,
    Assumption,
    checked,
)
from preservation.forecast.durability.chain import fits
from preservation.forecast.durability.intervals import Safety, weigh
from preservation.forecast.durability.model import TooMuchWork
from preservation.forecast.durability.odds import odds
from preservation.forecast.durability.scenario import DAY, Copy, Hazards, Scenario
from preservation.planning.durability.assuming import assume
from preservation.planning.durability.holdings import Holding, holding_of, proposal
from preservation.storage.policy.policies import policy_named

_RATES = {"cartridge": "failure_rate", "batch": "batch_rate", "disaster": "disaster_rate"}
_QUICKER = "Fewer copies, rarer audits, slower rebuilds or lower rates are quicker to model."


@dataclass(frozen=True)
class Kept:
    """One copy, as the model took it."""

    site: str
    scheme: str
    audit_days: float
    batches: dict[str, int]  # the set's cartridges from each

    @property
    def spread(self) -> str:
        return ", ".join(f"{name} ({number})" for name, number in self.batches.items())


@dataclass(frozen=True)
class Standing(Safety):
    name: str
    sentence: str
    causes: str
    notes: list[str]
    copies: list[Kept]
    age: float
    parts: int

    @property
    def cells(self) -> list[str]:
        """Under `Durability.headings`."""
        risk = self.customary
        return [
            self.name,
            odds(risk.chance),
            f"{odds(risk.low)} to {odds(risk.high)}" if risk.low != risk.high else "-",
            odds(self.any_loss),
            self.told(self.safe_years),
            self.told(self.cautious_years),
        ]


@dataclass(frozen=True)
class Durability:
    horizon: float
    target: float
    policies: list[Standing]
    assumptions: list[Assumption]
    simplifications: tuple[str, ...] = SIMPLIFICATIONS

    headings = (
        "Policy",
        f"Loss of a package, migrating every {CUSTOMARY} years",
        "Range",
        "Any loss, at most",
        "Longest safe interval",
        "If rates are high",
    )


def assess(
    policy: str | None = None, copies: Sequence[str] = (), **figures: float | None
) -> Durability:
    """Every policy, or the one that is named. `copies` are weighed beside them as a proposal."""
    given = checked(figures)
    policies = [policy_named(policy)] if policy else Policy.objects.all()
    holdings = [*map(holding_of, policies), *([proposal(copies)] if copies else [])]
    assumptions = assume(given)
    values = {each.name: each.value for each in assumptions if each.value is not None}
    standings = [_standing(each, values, assumptions) for each in holdings if each.copies]
    return Durability(values["horizon"], values["target"], standings, assumptions)


def _standing(
    holding: Holding, values: Mapping[str, float], assumptions: Sequence[Assumption]
) -> Standing:
    copies = [_as_given(copy, values) for copy in holding.copies]
    counted, left_out = _within_reach(copies)
    rates = {field: values[name] for field, name in _RATES.items()}
    scenario = Scenario(
        copies=counted,
        hazards=Hazards(life=values["life"], steepness=values["steepness"], **rates),
        horizon=values["horizon"],
        rebuild=values["rebuild_days"] * DAY,
        site_rebuild=values["site_rebuild_days"] * DAY,
        batch_share=values["batch_share"],
        age=values.get("age", holding.age),
        parts=int(values.get("parts", holding.parts)),
    )
    low, high = _ends(scenario.hazards, assumptions)
    try:
        safety = weigh(scenario, low, high, values["target"], int(values["longest"]))
    except TooMuchWork:
        raise WrongUsage(
            f"The policy {holding.name} would take too long to work out. {_QUICKER}"
        ) from None
    notes = holding.notes + [
        f"There are too many copies to model, so {copy.scheme} at {copy.site} is left out. "
        "The true chance is lower."
        for copy in left_out
    ]
    if not fits(counted, pooled=False):
        notes.append("There are too many batches to follow each, so their part is approximate.")
    if len(safety.curve) < values["longest"]:
        years = len(safety.curve)
        notes.append(f"Intervals over {years} years would take too long to work out. {_QUICKER}")
    if safety.safe_years and safety.safe_years < min(scenario.age, len(safety.curve)):
        notes.append(f"Its oldest cartridges are {scenario.age:g} years old: migrate them now.")
    return Standing(
        **vars(safety),
        name=holding.name,
        sentence=_sentence(safety, values["horizon"], values["target"]),
        causes=_causes(safety),
        notes=notes,
        copies=list(map(_kept, counted)),
        age=scenario.age,
        parts=scenario.parts,
    )


def _ends(hazards: Hazards, assumptions: Sequence[Assumption]) -> tuple[Hazards, Hazards]:
    """A rate that was given has no range."""
    named = {each.name: each for each in assumptions}
    lows = {field: low for field, name in _RATES.items() if (low := named[name].low)}
    highs = {field: high for field, name in _RATES.items() if (high := named[name].high)}
    return replace(hazards, **lows), replace(hazards, **highs)


def _as_given(copy: Copy, values: Mapping[str, float]) -> Copy:
    if "audit_days" in values:
        copy = replace(copy, audit_interval=values["audit_days"] * DAY)
    if "batches" in values or "shared_batches" in values:
        names = [
            f"shared {n}" if n <= values.get("shared_batches", 0) else f"{copy.site} {n}"
            for n in range(1, int(values.get("batches", 1)) + 1)
        ]
        copy = replace(copy, batches=tuple((names * copy.scheme.width)[: copy.scheme.width]))
    return copy


def _within_reach(copies: Sequence[Copy]) -> tuple[tuple[Copy, ...], list[Copy]]:
    """Those to model and those to leave out: first a site's second copies, then the weakest."""
    kept, left_out = list(copies), []
    while not fits(kept, pooled=True):
        at_site = Counter(copy.site for copy in kept)
        left_out.append(min(kept, key=lambda copy: (-at_site[copy.site], copy.scheme.parity)))
        kept.remove(left_out[-1])
    return tuple(kept), left_out


def _kept(copy: Copy) -> Kept:
    days = round(copy.audit_interval / DAY, 2)
    return Kept(copy.site, str(copy.scheme), days, dict(Counter(copy.batches)))


def _causes(safety: Safety) -> str:
    without = safety.without
    return (
        f"With no bad batches, the customary chance would be {odds(without.bad_batches)}; "
        f"with no disasters, {odds(without.disasters)}; with neither, {odds(without.either)}."
    )


def _sentence(safety: Safety, horizon: float, target: float) -> str:
    customary = (
        f"With the customary {CUSTOMARY} years between migrations, the chance of losing a given "
        f"package by year {horizon:g} is {odds(safety.customary.chance)}."
    )
    if not safety.safe_years:
        return (
            f"{customary} Even a migration every year misses the target of {odds(target)}: "
            "add a copy, audit more often, or spread sets over more batches."
        )
    longest = safety.told(safety.safe_years)
    words = f"{customary} The longest interval that meets the target of {odds(target)} is {longest}"
    if not safety.cautious_years:
        return f"{words}. If rates are high, none does."
    if safety.cautious_years < safety.safe_years:
        return f"{words}. If rates are high, it is {safety.told(safety.cautious_years)}."
    return f"{words}."
