from statistics import fmean, variance

import pytest

from preservation.tape.virtual.dice import PlainDice


@pytest.mark.parametrize("mean", [0, 0.3, 20])
def test_poisson_draws_have_the_mean_as_their_mean_and_their_variance(mean):
    dice = PlainDice(1)
    draws = [dice.poisson(mean) for _ in range(5000)]

    assert (fmean(draws), variance(draws)) == pytest.approx((mean, mean), rel=0.1)


def test_binomial_draws_count_the_trials_that_succeed():
    dice = PlainDice(1)

    assert fmean(dice.binomial(10, 0.2) for _ in range(5000)) == pytest.approx(2, rel=0.05)
