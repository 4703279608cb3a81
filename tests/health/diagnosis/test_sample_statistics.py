import random

import pytest

from preservation.errors import WrongUsage
from preservation.health.diagnosis.sample_statistics import degradation, sample_size


def caught(population, degraded, size, trials=4000):
    dice = random.Random(1)
    tells = [degradation(size, found).significant for found in range(size + 1)]
    draws = (dice.sample(range(population), size) for _ in range(trials))
    return sum(tells[sum(each < degraded for each in draw)] for draw in draws) / trials


@pytest.mark.parametrize("population", [20, 100, 5000])
def test_sample_catches_a_bad_batch_with_the_stated_confidence(population):
    size = sample_size(population)
    assert caught(population, population // 5, size) >= 0.94
    assert caught(population, population // 5, size - 4) < 0.94


def test_sound_batch_is_seldom_called_degraded():
    assert caught(5000, 50, sample_size(5000)) <= 0.05


def test_more_confidence_or_a_smaller_share_takes_a_larger_sample():
    assert sample_size(1000, 0.99) > sample_size(1000) < sample_size(1000, bad_share=0.1)


@pytest.mark.parametrize("population", [0, 1, 5])
def test_small_batch_is_read_whole(population):
    assert sample_size(population) == population


def test_chance_and_bounds_are_exact():
    assert degradation(22, 1).chance == pytest.approx(1 - 0.99**22)
    assert degradation(22, 0).most_share == pytest.approx(1 - 0.05 ** (1 / 22))
    assert degradation(22, 22).least_share == pytest.approx(0.05 ** (1 / 22))
    assert not degradation(0, 0).significant


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: sample_size(10, confidence=95), "confidence must be between 0 and 1"),
        (lambda: sample_size(10, bad_share=0.01), "must be more than the usual share"),
        (lambda: sample_size(-1), "cannot have -1"),
        (lambda: degradation(3, 4), "cannot hold 4"),
    ],
)
def test_impossible_figures_are_refused(call, cause):
    with pytest.raises(WrongUsage, match=cause):
        call()
