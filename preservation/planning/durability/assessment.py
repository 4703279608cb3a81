"""Assesses each policy's chance of loss, and its longest safe interval between migrations."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from preservation.catalogue.models import Policy
from preservation.errors import WrongUsage
from preservation.forecast.durability.assumptions import CUSTOMARY, Assumption, check_parameters
from preservation.forecast.durability.chain import fits
from preservation.forecast.durability.model import TooMuchWork, find_safe_intervals
from preservation.forecast.durability.scenario import (
    DAY,
    ChanceWithout,
    Durability,
    DurabilityScenario,
    Hazards,
    KeptCopy,
    ModelledCopy,
    PolicyDurability,
    SafeIntervals,
    odds,
)
from preservation.planning.durability import policy_copies
from preservation.planning.durability.assumptions import choose_assumptions
from preservation.storage.policy.policies import policy_named

_RATES = {"cartridge": "failure_rate", "batch": "batch_rate", "disaster": "disaster_rate"}
_QUICKER = "Fewer copies, rarer audits, slower rebuilds or lower rates are quicker to model."


def check_question(
    policy: str | None, copies: Sequence[str], figures: Mapping[str, float | None]
) -> None:
    """Refuse the inputs that `assess` would refuse, without running the model."""
    check_parameters(figures)
    if policy:
        policy_named(policy)
    policy_copies.proposed_copies(copies)


def assess(
    policy: str | None = None, copies: Sequence[str] = (), **figures: float | None
) -> Durability:
    """Assess every policy, or the one that is named, and `copies` as a proposed policy."""
    given = check_parameters(figures)
    policies = [policy_named(policy)] if policy else Policy.objects.all()
    holdings = [
        *map(policy_copies.copies_of_policy, policies),
        *([policy_copies.proposed_copies(copies)] if copies else []),
    ]
    assumptions = choose_assumptions(given)
    values = {each.name: each.value for each in assumptions if each.value is not None}
    assessed = [_assess_policy(each, values, assumptions) for each in holdings if each.copies]
    return Durability(values["horizon"], values["target"], assessed, assumptions)


def _assess_policy(
    kept: policy_copies.PolicyCopies, values: Mapping[str, float], assumptions: Sequence[Assumption]
) -> PolicyDurability:
    copies = [_with_given_values(copy, values) for copy in kept.copies]
    counted, left_out = _fit_to_model(copies)
    rates = {field: values[name] for field, name in _RATES.items()}
    scenario = DurabilityScenario(
        copies=counted,
        hazards=Hazards(life=values["life"], steepness=values["steepness"], **rates),
        horizon=values["horizon"],
        rebuild=values["rebuild_days"] * DAY,
        site_rebuild=values["site_rebuild_days"] * DAY,
        batch_share=values["batch_share"],
        age=values.get("age", kept.age),
        parts=int(values.get("parts", kept.parts)),
    )
    low, high = _low_and_high(scenario.hazards, assumptions)
    try:
        safety = find_safe_intervals(scenario, low, high, values["target"], int(values["longest"]))
    except TooMuchWork:
        raise WrongUsage(
            f"The policy {kept.name} would take too long to work out. {_QUICKER}"
        ) from None
    notes = kept.notes + [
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
    return PolicyDurability(
        **vars(safety),
        name=kept.name,
        sentence=_sentence(safety, values["horizon"], values["target"]),
        causes=_causes(safety.without),
        notes=notes,
        copies=list(map(_as_kept_copy, counted)),
        age=scenario.age,
        parts=scenario.parts,
    )


def _low_and_high(hazards: Hazards, assumptions: Sequence[Assumption]) -> tuple[Hazards, Hazards]:
    """Return the hazards at the low and high ends of their ranges. A given rate has no range."""
    named = {each.name: each for each in assumptions}
    lows = {field: low for field, name in _RATES.items() if (low := named[name].low)}
    highs = {field: high for field, name in _RATES.items() if (high := named[name].high)}
    return replace(hazards, **lows), replace(hazards, **highs)


def _with_given_values(copy: ModelledCopy, values: Mapping[str, float]) -> ModelledCopy:
    if "audit_days" in values:
        copy = replace(copy, audit_interval=values["audit_days"] * DAY)
    if "batches" in values or "shared_batches" in values:
        names = [
            f"shared {n}" if n <= values.get("shared_batches", 0) else f"{copy.site} {n}"
            for n in range(1, int(values.get("batches", 1)) + 1)
        ]
        copy = replace(copy, batches=tuple((names * copy.scheme.width)[: copy.scheme.width]))
    return copy


def _fit_to_model(
    copies: Sequence[ModelledCopy],
) -> tuple[tuple[ModelledCopy, ...], list[ModelledCopy]]:
    """Return the copies that fit in the model, and those left out.

    A site's second copies are left out first, and then the weakest.
    """
    kept, left_out = list(copies), []
    while not fits(kept, pooled=True):
        at_site = Counter(copy.site for copy in kept)
        left_out.append(min(kept, key=lambda copy: (-at_site[copy.site], copy.scheme.parity)))
        kept.remove(left_out[-1])
    return tuple(kept), left_out


def _as_kept_copy(copy: ModelledCopy) -> KeptCopy:
    days = round(copy.audit_interval / DAY, 2)
    return KeptCopy(copy.site, str(copy.scheme), days, dict(Counter(copy.batches)))


def _causes(without: ChanceWithout) -> str:
    return (
        f"With no bad batches, the customary chance would be {odds(without.bad_batches)}; "
        f"with no disasters, {odds(without.disasters)}; with neither, {odds(without.either)}."
    )


def _sentence(safety: SafeIntervals, horizon: float, target: float) -> str:
    customary = (
        f"With the customary {CUSTOMARY} years between migrations, the chance of losing a given "
        f"package by year {horizon:g} is {odds(safety.customary.chance)}."
    )
    if not safety.safe_years:
        return (
            f"{customary} Even a migration every year misses the target of {odds(target)}: "
            "add a copy, audit more often, or spread sets over more batches."
        )
    longest = safety.format_interval(safety.safe_years)
    words = f"{customary} The longest interval that meets the target of {odds(target)} is {longest}"
    if not safety.cautious_years:
        return f"{words}. If rates are high, none does."
    if safety.cautious_years < safety.safe_years:
        return f"{words}. If rates are high, it is {safety.format_interval(safety.cautious_years)}."
    return f"{words}."
