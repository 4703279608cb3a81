"""Chooses each parameter's value: as it was given, or else as observed, or else its default."""

from collections.abc import Mapping
from dataclasses import astuple, replace

from preservation.forecast.durability.assumptions import PARAMETERS, Assumption, Origin, rounded
from preservation.forecast.durability.rates import estimate
from preservation.planning.durability import failure_history
from preservation.units import counted

_COUNTERS = {
    "failure_rate": failure_history.cartridge_failures,
    "batch_rate": failure_history.bad_batches,
    "disaster_rate": failure_history.disasters,
}


def choose_assumptions(given: Mapping[str, float]) -> list[Assumption]:
    return [_choose(name, given.get(name)) for name in PARAMETERS]


def _choose(name: str, given: float | None) -> Assumption:
    figure = PARAMETERS[name]
    if given is not None:
        return Assumption(name, figure.meaning, given, Origin.GIVEN, "As you gave it.")
    if figure.default is None:
        return Assumption(name, figure.meaning, None, Origin.ARCHIVE, figure.basis)
    default = Assumption(name, figure.meaning, figure.default, Origin.DEFAULT, figure.basis)
    if name in _COUNTERS:
        return _rate(default, figure.default, _COUNTERS[name]())
    return _rebuild(default) if name == "rebuild_days" else default


def _rate(default: Assumption, guess: float, seen: failure_history.FailureCount) -> Assumption:
    mean, low, high = map(rounded, astuple(estimate(guess, seen.count, seen.years)))
    record = f"on record in {seen.years:,.1f} {seen.unit}-years"
    if seen.count:
        events = counted(seen.count, seen.event, seen.events)
        origin, basis = Origin.OBSERVED, f"{events} {record}, weighed with a guess of {guess:g}."
    else:
        origin = Origin.DEFAULT
        basis = f"No {seen.event} is {record}. So it rests on a guess of {guess:g}."
    return replace(default, value=mean, low=low, high=high, origin=origin, basis=basis)


def _rebuild(default: Assumption) -> Assumption:
    repairs, days = failure_history.rebuilds()
    if not repairs:
        return replace(default, basis=f"No repair is on record. {default.basis}")
    least = PARAMETERS[default.name].least
    basis = f"The mean of {counted(repairs, 'repair')} on record, and no less than a day."
    return replace(default, value=rounded(max(days, least)), origin=Origin.OBSERVED, basis=basis)
