"""Solves for the chance that a package is lost within the horizon, at each migration interval.

The chain is solved by uniformization, which only adds and multiplies numbers that are not negative.
No chance is found by taking another from 1, so the tiniest keeps its digits.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, takewhile
from math import ceil, exp, expm1, inf, sqrt
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import gammaincinv

from preservation.forecast.durability.assumptions import CUSTOMARY
from preservation.forecast.durability.chain import Chain, Floats
from preservation.forecast.durability.scenario import (
    ChanceWithout,
    DurabilityScenario,
    Hazards,
    LossRisk,
    SafeIntervals,
)

_WEIGHT = 1  # an assumed rate counts for as much as a record with this many failures
_TAILS = (0.05, 0.95)

_MOST_WORK = 2e9  # a few seconds, so that a page can wait for the answer

_STEP = 0.25  # years, at most, over which the rate of wear is taken at its mean
_MOST_MOVES = 200  # expected in one sum, whose first weight must not underflow
_FASTEST = 12  # failures a year: beyond this a cartridge is as good as dead, and only costs time
_SETTLED = 25  # mean rebuild times after an audit, by when all but 1e-11 of its rebuilds are done
_OVERHEAD = 7000  # of one term of a sum, in multiplications that take as long


class TooMuchWork(Exception):
    """The limit on work was reached before the customary interval was solved."""


class _Periods(NamedTuple):
    """The periods into which migrations divide the horizon."""

    first: float  # on today's cartridges
    whole: int  # intervals on new ones
    last: float


def chance_of_loss(scenario: DurabilityScenario, interval: float) -> float:
    return float(chances(scenario, [interval], [scenario.hazards])[0, 0])


def chances(
    scenario: DurabilityScenario,
    intervals: Sequence[float],
    variants: Sequence[Hazards],
    most_work: float = inf,
) -> Floats:
    """Return the chances of loss: a row for each interval, and a column for each variant.

    `intervals` must rise. Once `most_work` is done the other rows are left off, but never the
    customary interval's.
    """
    periods = [_periods(scenario, interval) for interval in intervals]
    times = {time for each in periods for time in (each.first, each.last)}
    times |= {interval for interval, each in zip(intervals, periods, strict=True) if each.whole}
    ages = [scenario.age, 0] if scenario.age else [0]
    starts = [(hazards, age) for age in ages for hazards in variants]
    # Logarithms of the chance of surviving, on today's cartridges and on new ones.
    old, new, reached = {}, {}, inf
    for time, lost, work in _lost_by(times, scenario, starts):
        kept = np.log1p(-np.minimum(lost, np.nextafter(1, 0)))
        old[time], new[time] = kept[: len(variants)], kept[-len(variants) :]
        if work > most_work and time < max(times):
            if time < CUSTOMARY:
                raise TooMuchWork
            reached = time
            break
    totals = [
        old[first] + (whole * new[interval] if whole else 0) + new[last]
        for interval, (first, whole, last) in zip(intervals, periods, strict=True)
        if interval <= reached
    ]
    return np.abs(np.expm1(totals))


def bound_on_any_loss(scenario: DurabilityScenario, interval: float) -> float:
    """Return an upper bound on the chance that any part of the holdings is lost.

    The parts' chances are added. But a disaster strikes them all at once, so futures are sorted by
    their disasters, and no sort counts for more than its own chance.
    """
    hazards = scenario.hazards
    variants = [hazards, replace(hazards, disaster=0), Hazards(disaster=hazards.disaster)]
    one, if_calm, by_disasters = map(float, chances(scenario, [interval], variants)[0])
    expected = hazards.disaster * len(scenario.sites) * scenario.horizon
    in_calm = exp(-expected) * if_calm
    after_disaster = max(0, one - in_calm - by_disasters)
    return (
        by_disasters
        + min(exp(-expected), scenario.parts * in_calm)
        + min(max(0, -expm1(-expected) - by_disasters), scenario.parts * after_disaster)
    )


def _periods(scenario: DurabilityScenario, interval: float) -> _Periods:
    first = min(max(0, interval - scenario.age), scenario.horizon)
    whole, last = divmod(scenario.horizon - first, interval)
    return _Periods(first, int(whole), last)


def _lost_by(
    times: Collection[float], scenario: DurabilityScenario, starts: Sequence[tuple[Hazards, float]]
) -> Iterator[tuple[float, Floats, int]]:
    """Yield each time, the chances of loss by then with no migration, and the work done so far.

    Each start is the hazards and an age, and has a column of its own.
    """
    chain, end = Chain(scenario), max(times)
    audits = defaultdict(list)
    for copy, audit in zip(scenario.copies, chain.audits, strict=True):
        transposed = audit.T.tocsr()
        for number in range(1, int(end / copy.audit_interval) + 1):
            audits[number * copy.audit_interval].append(transposed)
    flow = _Flow(chain, depth=sum(copy.scheme.parity + 1 for copy in scenario.copies))
    spread = np.zeros((len(chain.lost), len(starts)))
    spread[0] = 1
    # Quick rebuilds make the sums long, so they are followed only while any can be under way.
    rebuilding_time = _SETTLED * scenario.rebuild
    lulls = {
        at + rebuilding_time
        for at, then in pairwise([*sorted(audits), end])
        if at + rebuilding_time < then
    }
    now, rebuilding = 0.0, False
    for stop in sorted({*times, *audits, *lulls}):
        repairs = rebuilding / scenario.rebuild, 1 / scenario.site_rebuild
        steps = ceil((stop - now) / _STEP)
        for step in range(steps):
            span = (stop - now) / steps
            rates = [
                _hazard_rates(hazards, age + now + step * span, span) for hazards, age in starts
            ]
            spread = flow.advance(spread, np.array([repairs + each for each in rates]).T, span)
        for audit in audits.get(stop, ()):
            spread = audit @ spread
        now, rebuilding = stop, stop in audits or (rebuilding and stop not in lulls)
        if stop in times:
            yield stop, spread[chain.lost].sum(axis=0), flow.work


def _hazard_rates(hazards: Hazards, age: float, span: float) -> tuple[float, ...]:
    """Return the rates of failures, bad batches and disasters, in the order that `_Flow` takes."""
    before, after = ((each / hazards.life) ** hazards.steepness for each in (age, age + span))
    # Over an instant the difference is all rounding, and then counts for nothing anyway.
    failures = hazards.cartridge + max(0, after - before) / span
    return min(failures, _FASTEST), hazards.batch, hazards.disaster


class _Flow:
    """Carries the chance of each state forward in time."""

    def __init__(self, chain: Chain, depth: int) -> None:
        repairs = chain.rebuilds, chain.new_sites
        kinds = (*repairs, chain.failures, chain.bad_batches, chain.disasters)
        self._arriving = sparse.hstack([moves.T for moves in kinds], "csr")
        self._leaving = np.column_stack([moves.sum(axis=1) for moves in kinds])
        self._depth = depth  # the failures that a loss may take: no sum may stop short of them
        self.work = 0  # in multiplications, so that it is the same on any machine

    def advance(self, spread: Floats, rates: Floats, span: float) -> Floats:
        leaving = np.asarray(self._leaving @ rates)
        pace = max(float(leaving.max()), 1)
        staying, shares = 1 - leaving / pace, rates[:, np.newaxis, :] / pace
        rounds = ceil(pace * span / _MOST_MOVES)
        moves = pace * span / rounds
        terms = self._depth + ceil(moves + 7 * sqrt(moves)) + 6
        self.work += rounds * terms * (_OVERHEAD + self._arriving.nnz * spread.shape[1])
        for _ in range(rounds):
            term = spread = spread * exp(-moves)
            for count in range(1, terms):
                arrived = self._arriving @ (shares * term).reshape(-1, term.shape[1])
                term = (staying * term + arrived) * (moves / count)
                spread = spread + term
        return spread


def find_safe_intervals(
    scenario: DurabilityScenario, low: Hazards, high: Hazards, target: float, longest: int
) -> SafeIntervals:
    """Try each interval up to `longest` years, or as many as can be worked out quickly."""
    usual = scenario.hazards
    rows = chances(scenario, range(1, longest + 1), [usual, low, high], _MOST_WORK)
    curve = [LossRisk(years, *row) for years, row in enumerate(rows.tolist(), 1)]
    no_batches, no_disasters = replace(usual, batch=0), replace(usual, disaster=0)
    calmer = [no_batches, no_disasters, replace(usual, batch=0, disaster=0)]
    return SafeIntervals(
        customary=curve[CUSTOMARY - 1],
        without=ChanceWithout(*chances(scenario, [CUSTOMARY], calmer)[0].tolist()),
        any_loss=bound_on_any_loss(scenario, CUSTOMARY),
        safe_years=_longest((risk.chance for risk in curve), target),
        cautious_years=_longest((risk.high for risk in curve), target),
        curve=curve,
    )


def _longest(by_year: Iterable[float], target: float) -> int | None:
    """Return the longest interval that meets the target, as every shorter one does.

    A longer one may meet it by luck, if the horizon ends just after a migration.
    """
    return len(list(takewhile(lambda chance: chance <= target, by_year))) or None


@dataclass(frozen=True)
class Rate:
    """A rate for a year, with its 90 % range."""

    mean: float
    low: float
    high: float


def estimate_rate(assumed: float, failures: int, years: float) -> Rate:
    """Return the gamma posterior of a Poisson rate, with its 90 % range.

    Failures over years alone would make one early failure a catastrophe, and none a guarantee.
    """
    shape, exposure = _WEIGHT + failures, _WEIGHT / assumed + years
    low, high = (float(gammaincinv(shape, tail)) / exposure for tail in _TAILS)
    return Rate(shape / exposure, low, high)
