from dataclasses import replace

import pytest

from preservation.errors import WrongUsage
from preservation.forecast.simulation.blue_waters import paper_scenario
from preservation.forecast.simulation.comparison import STEPS, compare, run_trial
from preservation.forecast.simulation.scenario import (
    FileRequest,
    Hardware,
    LibraryScenario,
    SimulatedLayout,
)
from preservation.parity.scheme import Scheme


def steady_reads(rate):
    """Evenly spaced, for one drive. With `vertical` each takes 141 s, and 9 s of streaming."""
    hardware = Hardware(1, 1, 1, capacity=10**12, rate=10**8, region=10**12)
    orders = (
        FileRequest(n * 3600 / rate, 9 * 10**8, Scheme(2, 1), n * 10**13 + 2) for n in range(20)
    )
    return LibraryScenario("", hardware, tuple(orders), rate)


def sustained(comparison):
    return {each.layout: each.sustained_rate for each in comparison.standings}


def test_search_finds_the_rate_that_fills_the_drive():
    steps = []
    found = compare(steady_reads(rate=1), steps.append)
    most = 3600 / (150 - 71 / 20)  # the first finds the drive empty
    assert most / 1.06 < sustained(found)["vertical"] < most
    assert sum(steps) == STEPS
    assert found.recommended == "vertical"
    assert "responds soonest" in found.reason


def test_workload_that_no_layout_can_bear_is_called_so():
    found = compare(steady_reads(rate=100))
    assert found.reason.startswith("No layout keeps up with 100 requests an hour, and vertical")


def test_seed_alone_decides_the_result():
    one, again, other = (
        run_trial(paper_scenario("mixed", requests=50, seed=seed), SimulatedLayout.AUTO, 500)
        for seed in (1, 1, 2)
    )
    assert one == again != other


def test_vertical_sustains_most_small_files_and_stripe_fewest():
    rates = sustained(compare(paper_scenario("small", requests=60)))
    assert rates["vertical"] > rates["parallel"] > rates["stripe"]


def test_parallel_answers_large_files_much_sooner_than_vertical():
    scenario = paper_scenario("large", requests=60)
    parallel, vertical = (
        run_trial(scenario, each, 1)
        for each in (SimulatedLayout.PARALLEL, SimulatedLayout.VERTICAL)
    )
    assert 2 * parallel.weighted_response < vertical.weighted_response


@pytest.mark.long
def test_auto_is_best_for_a_mix_and_vertical_worst():
    found = compare(paper_scenario("mixed", requests=150))
    rates = sustained(found)
    assert found.recommended == max(rates, key=rates.get) == "auto"
    assert min(rates, key=rates.get) == "vertical"


@pytest.mark.parametrize("layout", SimulatedLayout)
@pytest.mark.parametrize("drives", [1, 4, 12])
def test_crowd_on_few_drives_and_cartridges_is_served_to_the_end_and_called_overload(
    layout, drives
):
    scenario = paper_scenario("medium", requests=40)
    orders = [replace(o, offset=o.offset and o.offset % 10**12) for o in scenario.orders]
    hardware = replace(scenario.hardware, movers=1, drives_per_mover=drives, arms=1)
    crowd = replace(scenario, hardware=hardware, orders=tuple(orders), balance_every=600)
    assert not run_trial(crowd, layout, 10_000).keeps_up


@pytest.mark.parametrize(("workload", "requests"), [("huge", 100), ("small", 0)])
def test_impossible_scenario_is_refused(workload, requests):
    with pytest.raises(WrongUsage, match=r"huge|not 0"):
        paper_scenario(workload, requests=requests)
