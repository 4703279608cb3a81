from dataclasses import replace

import pytest

from preservation.forecast.durability.model import bound_on_any_loss, chance_of_loss
from preservation.forecast.durability.monte_carlo import count_losses
from preservation.forecast.durability.validation import BEYOND_THE_MODEL, INTERVAL, SCENARIOS, check

SEEDED = list(enumerate(SCENARIOS, 1))
QUICK = [(seed, name, 2000) for seed, name in SEEDED if "sites" in name or name == "All at once"]
THOROUGH = [pytest.param(*each, 20_000, marks=pytest.mark.long) for each in SEEDED]


@pytest.mark.parametrize(("seed", "name", "lives"), QUICK + THOROUGH)
def test_model_lies_within_the_simulations_interval(seed, name, lives):
    found = check(SCENARIOS[name], lives, seed)

    assert found.low <= found.model <= found.high
    assert found.high < 1.5 * found.low


@pytest.mark.long
def test_pooled_batches_disagree_with_the_simulation_but_by_less_than_double():
    (pooled,) = BEYOND_THE_MODEL.values()

    found = check(pooled, 20_000, seed=14)

    assert not found.agrees
    assert found.high < found.model < 2 * found.low


def test_any_loss_among_several_parts_lies_between_one_parts_chance_and_the_bound():
    kept = replace(SCENARIOS["All at once"], parts=4)

    simulated = count_losses(kept, INTERVAL, 500, seed=1) / 500

    assert 1.5 * chance_of_loss(kept, INTERVAL) < simulated < bound_on_any_loss(kept, INTERVAL) < 1
