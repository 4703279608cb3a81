from dataclasses import replace
from math import inf
from random import Random

import pytest

from preservation.forecast.simulation.comparison import run_trial
from preservation.forecast.simulation.scenario import (
    FileRequest,
    Hardware,
    LibraryScenario,
    SimulatedLayout,
)
from preservation.parity.scheme import Scheme
from preservation.tape.drive_scheduler.requests import SchedulerLimits

MB, GB, TB = 10**6, 10**9, 10**12
HARDWARE = Hardware(movers=1, drives_per_mover=6, arms=6, capacity=TB, rate=100 * MB, region=TB)
MOVE, LOAD, LOCATE, SYNC, EJECT = 6, 12, 52, 3, 48 + 17 + 6
WRITE = FileRequest(0, 40 * GB, Scheme(4, 2))
READ = replace(WRITE, offset=GB)


def run(layout, *orders, rate=1, limits=None, **hardware):
    scenario = LibraryScenario(
        "", replace(HARDWARE, **hardware), orders, rate, limits=limits or SchedulerLimits()
    )
    return run_trial(scenario, SimulatedLayout(layout), rate)


@pytest.mark.parametrize(
    ("layout", "mounts", "streaming"),
    [("stripe", 6, 100), ("parallel", 4, 100), ("vertical", 1, 400), ("auto", 4, 100)],
)
def test_lone_read_takes_a_mount_a_locate_and_its_streaming(layout, mounts, streaming):
    found = run(layout, READ)
    assert (found.mounts, found.response) == (mounts, MOVE + LOAD + LOCATE + streaming)
    assert found.weighted_response == pytest.approx(found.response / 40)


def test_auto_is_vertical_only_below_its_threshold():
    assert [run("auto", replace(READ, size=size)).mounts for size in (GB - 1, GB)] == [1, 4]


def test_one_arm_mounts_a_set_one_cartridge_after_another():
    assert run("stripe", READ, arms=1).response == 6 * MOVE + LOAD + LOCATE + 100


def test_set_wider_than_the_drives_takes_turns():
    turn = MOVE + LOAD + LOCATE + 100
    assert run("stripe", READ, drives_per_mover=3).response == turn + EJECT + turn


def test_second_write_appends_to_the_mounted_set():
    found = run("stripe", WRITE, replace(WRITE, at=1000))
    assert (found.mounts, found.response) == (3, (MOVE + LOAD) / 2 + 100 + SYNC)


@pytest.mark.parametrize(("layout", "streaming"), [("stripe", 50), ("parallel", 100)])
def test_parity_that_compresses_badly_holds_up_parallel_more_than_stripe(layout, streaming):
    found = run(layout, replace(WRITE, compression=4))
    assert found.response == MOVE + LOAD + streaming + SYNC


def test_vertical_writes_its_parity_when_a_group_is_full():
    found = run("vertical", WRITE, region=10 * GB)
    parity = EJECT + MOVE + LOAD + 100 + SYNC
    assert (found.mounts, found.response) == (3, MOVE + LOAD + 400 + SYNC + 2 * parity)


@pytest.mark.parametrize(("order", "mounts"), [(WRITE, 18), (READ, 12)])
def test_long_file_goes_on_to_further_sets(order, mounts):
    assert run("parallel", order, capacity=4 * GB).mounts == mounts


def test_one_drive_queues_as_pollaczek_and_khinchine_say():
    random, now, orders = Random(1), 0, []
    service, load = EJECT + MOVE + LOAD + LOCATE + 400, 0.5
    for number in range(3000):
        now += random.expovariate(load / service)
        orders.append(replace(READ, at=now, offset=number * TB + 1))
    found = run("vertical", *orders, rate=3600 * load / service, drives_per_mover=1)
    assert found.drive_load == pytest.approx(load, rel=0.001)
    assert found.response == pytest.approx(service * (1 + load / (2 * (1 - load))), rel=0.06)


def test_overloaded_drive_delivers_only_what_it_has_time_for():
    orders = [replace(READ, at=number, offset=number * TB + 1) for number in range(100)]
    found = run("vertical", *orders, rate=3600, drives_per_mover=1)
    assert not found.keeps_up
    assert found.throughput == pytest.approx(40_000 / 541, rel=0.01)


def test_scheduler_s_own_limit_decides_between_queueing_and_idle_drives():
    both = READ, replace(READ, offset=9 * TB + 1)
    alone = MOVE + LOAD + LOCATE + 400
    assert run("vertical", *both, limits=SchedulerLimits(light_load=0)).response == alone
    assert run("vertical", *both).response == (alone + alone + EJECT + alone) / 2


def test_load_balancer_spreads_a_queue_over_idle_drives():
    reads = [replace(READ, offset=number * TB + 1) for number in range(4)]
    other = replace(READ, scheme=Scheme(2, 1))
    responses = [
        run(
            "vertical", *reads, other, limits=SchedulerLimits(light_load=9, max_imbalance=most)
        ).response
        for most in (1, inf)
    ]
    assert responses[0] == 470 + 60 * 3 / 5  # three of the five wait for its first visit
    assert responses[1] > 1000
