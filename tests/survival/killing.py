"""Killing a scenario at its crash points, and surviving each."""

import random

from preservation.catalogue.models import Package
from preservation.storage.operations.bootstrap import SITES
from tests.catalogues import copy_home
from tests.crashes import crash_points, killed_at
from tests.seeds import SEED
from tests.survival import aftermath


def kill_and_survive(archive, scenario, subtests, *, sample=0, seed="", find_points=crash_points):
    """At every point, unless a `sample` of them is asked for."""
    home = archive.home.path
    prepared, wreck = home.with_name("prepared"), home.with_name("wreck")
    synced = aftermath.synced_files(archive)
    copy_home(home, prepared)
    points = list(find_points(scenario.action).items())
    if sample:
        points = random.Random(f"{SEED} {seed}").sample(points, sample)

    for point, name in points:
        copy_home(prepared, home)
        assert killed_at(point, scenario.action)
        # Where the drives hold nothing unsynced, a power cut leaves just what a kill does.
        if aftermath.has_unsynced_data(archive):
            copy_home(home, wreck)
            with subtests.test(f"{name}, with a power cut", point=point):
                for site in SITES:
                    archive.library(site).lose_power()
                assert not aftermath.has_unsynced_data(archive)
                _survive(archive, scenario, synced)
            copy_home(wreck, home)
        with subtests.test(name, point=point):
            _survive(archive, scenario, synced)


def _survive(archive, scenario, synced_before):
    synced = aftermath.synced_files(archive) | synced_before
    acknowledged = {*Package.objects.values_list("pk", flat=True)}
    aftermath.check_wreck(archive)
    (scenario.again or scenario.action)()
    aftermath.tend()
    archive.flush()
    aftermath.check_recovery(archive, scenario)
    assert acknowledged <= {*Package.objects.values_list("pk", flat=True)}
    assert [path for path, content in synced.items() if path.read_bytes() != content] == []
