from math import log

import pytest

from preservation.forecast.durability.model import estimate_rate


def test_with_no_record_the_guess_stands_and_is_wide():
    rate = estimate_rate(0.01, 0, 0)

    assert (rate.low, rate.mean, rate.high) == pytest.approx(
        (-0.01 * log(0.95), 0.01, -0.01 * log(0.05))
    )


def test_long_record_outweighs_the_guess_and_narrows_the_range():
    rate = estimate_rate(0.005, 1000, 20_000)

    assert rate.mean == pytest.approx(0.05, rel=0.01)
    assert 0.046 < rate.low < rate.mean < rate.high < 0.053


def test_one_failure_on_the_first_day_only_doubles_the_guess():
    assert estimate_rate(0.005, 1, 0.01).mean == pytest.approx(0.01, rel=0.001)
