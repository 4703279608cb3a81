import pytest

from preservation.units import MIB
from tests.archives import noise
from tests.storage.rebuilding.sets import LAYOUTS, OPTIONS
from tests.storage.recovery.conftest import back_up, recover  # noqa: F401


@pytest.fixture
def filled(new_archive):
    """Makes an archive whose remote 3+2 set holds a few packages, and returns it with them."""

    def make(layout="stripe", size=MIB // 4, packages=3, **choices):
        choices = {"scheme": "3+2", "options": OPTIONS} | LAYOUTS[layout] | choices
        archive = new_archive(**choices)
        holdings = [{f"{seed}.bin": noise(size, seed)} for seed in range(packages)]
        held = {archive.deposit(files): files for files in holdings}
        archive.flush()
        return archive, held

    return make
