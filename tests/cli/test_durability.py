from math import exp

import pytest

from preservation.forecast.durability.assumptions import PARAMETERS


@pytest.mark.long
def test_durability_shows_every_assumption_and_takes_changes(strongroom):
    printed = strongroom.run("plan", "durability", "--longest", 5).stdout
    found = strongroom.json(
        *("plan", "durability", "--copy", "attic:single", "--longest", 5, "--horizon", 10),
        *("--failure-rate", 0.01, "--disaster-rate", 0.02, "--batch-rate", 0, "--life", 1e6),
    )

    assert "customary 5 years" in printed
    assert all(f"--{name.replace('_', '-')} " in printed for name in PARAMETERS)
    assert found["policies"][1]["customary"]["chance"] == pytest.approx(1 - exp(-0.3))
