from functools import partial

import pytest

from tests.crashes import every_point
from tests.layout_choices import SMALL_TAPE
from tests.services import release
from tests.storage.writing.vertical.holdings import deposit
from tests.survival.killing import kill_and_survive
from tests.survival.scenarios import Scenario

pytestmark = pytest.mark.long


def test_a_kill_while_a_cartridge_is_released_loses_nothing(new_archive, subtests):
    archive = new_archive(layout="vertical", scheme="2+1", cartridges=8, options=SMALL_TAPE)
    packages = deposit(archive, 2)
    archive.flush()
    scenario = Scenario(partial(release, ["R00001L9"]), list(packages.values()))
    kill_and_survive(archive, scenario, subtests, sample=3, seed="release", find_points=every_point)
