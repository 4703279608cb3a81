from dataclasses import replace
from math import comb, exp, expm1, log1p

import pytest

from preservation.forecast.durability import model
from preservation.forecast.durability.model import (
    bound_on_any_loss,
    chance_of_loss,
    chances,
    find_safe_intervals,
)
from preservation.forecast.durability.scenario import (
    DAY,
    DurabilityScenario,
    Hazards,
    ModelledCopy,
    odds,
)
from preservation.parity.scheme import Scheme

NEVER = 1000  # years between audits


def copy(scheme, site="a", audit=NEVER, batches=""):
    scheme = Scheme.parse(scheme)
    return ModelledCopy(site, scheme, audit, tuple(batches or site * scheme.width))


def scenario(*copies, horizon=10, **hazards):
    return DurabilityScenario(copies, Hazards(**hazards), horizon, rebuild=0.05, site_rebuild=0.5)


def exactly(figure):
    return pytest.approx(figure, rel=1e-9, abs=0)


def beyond_parity(width, parity, each):
    failures = range(parity + 1, width + 1)
    return sum(comb(width, n) * each**n * (1 - each) ** (width - n) for n in failures)


@pytest.mark.parametrize("rate", [0.05, 1e-4, 1e-12])
def test_unaudited_sets_follow_the_binomial_however_tiny_the_chance(rate):
    kept = scenario(copy("16+4"), copy("8+2", "b"), cartridge=rate)

    each = -expm1(-5 * rate)
    in_five_years = beyond_parity(20, 4, each) * beyond_parity(10, 2, each)
    assert chance_of_loss(kept, 5) == exactly(-expm1(2 * log1p(-in_five_years)))


def test_tiny_chance_with_audits_and_quick_rebuilds_is_that_of_each_gap_between_audits():
    kept = replace(scenario(copy("8+2", audit=1), horizon=2, cartridge=1e-10), rebuild=0.001)

    assert chance_of_loss(kept, 5) == pytest.approx(2 * 120e-30, rel=0.01, abs=0)


@pytest.mark.parametrize(
    ("age", "spans"),
    [
        (0, [(0, 4), (0, 4), (0, 2)]),
        (3, [(3, 4), (0, 4), (0, 4), (0, 1)]),
        (9, [(0, 4)] * 2 + [(0, 2)]),
    ],
)
def test_wear_starts_from_todays_age_and_anew_at_each_migration(age, spans):
    kept = replace(scenario(copy("1+0"), life=10, steepness=3), age=age)

    wear = sum((end / 10) ** 3 - (start / 10) ** 3 for start, end in spans)
    assert chance_of_loss(kept, 4) == exactly(1 - exp(-wear))


def test_copies_at_one_site_or_of_one_batch_fall_together():
    one_site = scenario(copy("1+0"), copy("4+2"), disaster=0.01)
    one_batch = scenario(copy("1+0", "a", batches="x"), copy("1+0", "b", batches="x"), batch=0.01)
    apart = scenario(copy("1+0", "a"), copy("1+0", "b"), batch=0.01)

    assert chance_of_loss(one_site, 5) == exactly(1 - exp(-0.1))
    assert chance_of_loss(one_batch, 5) == exactly(1 - exp(-0.1))
    assert chance_of_loss(apart, 10) == exactly((1 - exp(-0.1)) ** 2)


@pytest.mark.parametrize("batches", ["xxyyzz", "xyzxyz"])
def test_set_spread_within_its_parity_is_lost_only_to_two_different_batches(batches):
    kept = scenario(copy("4+2", batches=batches), batch=1e-9)

    assert chance_of_loss(kept, 10) == exactly(beyond_parity(3, 1, -expm1(-1e-8)))


def test_nothing_is_lost_without_hazards_and_all_is_lost_to_overwhelming_ones():
    assert chance_of_loss(scenario(copy("8+2", audit=0.5)), 5) == 0
    assert chance_of_loss(scenario(copy("8+2"), life=1, steepness=20), 30) == exactly(1)


def test_any_loss_counts_each_part_but_a_disaster_only_once():
    failing = scenario(copy("4+2"), cartridge=1e-4)
    struck = scenario(copy("1+0"), copy("1+0", "b"), disaster=0.01)

    for kept, times in [(failing, 50), (struck, 1)]:
        bound = bound_on_any_loss(replace(kept, parts=50), 5)
        assert bound == exactly(times * chance_of_loss(kept, 5))


@pytest.mark.parametrize(
    ("target", "told"), [(0.5, "6 years"), (0.001, "none"), (1, "12 years or more")]
)
def test_safe_interval_is_the_last_before_the_target_is_missed(target, told):
    kept = scenario(copy("1+0"), horizon=60, life=15.5, steepness=3)

    safety = find_safe_intervals(
        kept, kept.hazards, replace(kept.hazards, cartridge=1), target, longest=12
    )

    assert safety.customary.chance == exactly(1 - exp(-12 * (5 / 15.5) ** 3))
    assert safety.told(safety.safe_years) == told
    assert safety.cautious_years == (12 if target == 1 else None)


def usual():
    copies = copy("1+0", audit=180 * DAY), copy("8+2", "b", audit=180 * DAY)
    hazards = Hazards(cartridge=0.005, life=30, steepness=4, batch=0.002, disaster=0.001)
    return DurabilityScenario(copies, hazards, 50, 7 * DAY, site_rebuild=180 * DAY, batch_share=0.5)


def test_usual_answer_is_that_of_one_copy_failing_while_the_other_is_down():
    single, rait = 0.005 + 0.002 / 2, 0.002 * beyond_parity(10, 2, 0.5)
    unmended, ruined = (180 / 2 + 7) * DAY, 0.001 * 180 * DAY
    one_then_other = (single * unmended + ruined) * (rait + 0.001)
    other_then_one = (rait * unmended + ruined) * (single + 0.001)

    by_hand = 50 * (one_then_other + other_then_one)
    assert chance_of_loss(usual(), 5) == pytest.approx(by_hand, rel=0.05)


def test_ceasing_to_follow_rebuilds_that_must_be_done_changes_no_digit(monkeypatch):
    kept = replace(usual(), hazards=Hazards(1e-6, batch=1e-7), rebuild=DAY, horizon=3)
    quickly = chance_of_loss(kept, 5)

    monkeypatch.setattr(model, "_SETTLED", 1000)

    assert quickly == exactly(chance_of_loss(kept, 5))


@pytest.mark.parametrize(("age", "horizon"), [(0, 50), (2.5, 50), (40, 12.5)])
def test_curve_that_takes_too_much_work_stops_short_but_not_of_five_years(age, horizon):
    kept = replace(usual(), age=age, horizon=horizon)

    whole, short = (chances(kept, range(1, 16), [kept.hazards], work) for work in (1e18, 2e7))

    assert 5 <= len(short) < len(whole) == 15
    assert short.tolist() == whole[: len(short)].tolist()
    with pytest.raises(model.TooMuchWork):
        chances(kept, range(1, 16), [kept.hazards], 1e6)


def test_odds_never_round_a_risk_away():
    told = [odds(each) for each in (0, 2.5e-14, 0.000714, 0.37, 0.9999)]

    assert told == ["0%", "2.5e-14", "1 in 1,400", "37%", "over 99%"]
