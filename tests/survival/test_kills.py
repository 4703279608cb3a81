import pytest

from tests.survival.killing import kill_and_survive
from tests.survival.scenarios import SCENARIOS

SAMPLE = 2  # points of each scenario, unless every one is asked for


@pytest.mark.parametrize("prepare", SCENARIOS)
@pytest.mark.parametrize(
    "extent",
    [
        pytest.param("sample", marks=pytest.mark.long),
        pytest.param("every", marks=pytest.mark.crashes),
    ],
)
def test_nothing_is_lost_doubled_or_locked_by_a_kill(new_archive, subtests, prepare, extent):
    archive, scenario = prepare(new_archive)
    sample = SAMPLE if extent == "sample" else scenario.most_points
    kill_and_survive(archive, scenario, subtests, sample=sample, seed=prepare.__name__)
