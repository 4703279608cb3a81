import json
from dataclasses import replace

import pytest

from preservation.cli.arguments import Parser
from preservation.cli.commands.plan.what_ifs import add_flags
from preservation.cli.output import Output
from preservation.errors import WrongUsage
from preservation.forecast.grouping import MeanAndPeak, compare_formations, simulate
from preservation.forecast.grouping_model import EVEN, GroupingScenario
from preservation.layouts import grouping
from preservation.layouts.grouping import Formation
from preservation.parity.scheme import Scheme
from preservation.planning.what_ifs.grouping import GROUPING

SINGLE, MULTI, IMMEDIATE, COMBINED = Formation
SMALL = GroupingScenario(families=10, scheme=Scheme(4, 1), regions=10, skew=EVEN)


def test_one_family_filling_one_cartridge_at_a_time_gives_what_can_be_worked_out():
    # After each region of a 2+1 set of 3 regions each, the open groups are 1, 2, 3, 3, 2, 1.
    scenario = GroupingScenario(families=1, scheme=Scheme(2, 1), regions=3, slice_width=1)
    outcome = simulate(scenario, SINGLE)
    assert outcome.open_groups == MeanAndPeak(2, 3)
    assert outcome.parity_space == MeanAndPeak(2 / 3, 1)
    assert outcome.waiting_data.mean == pytest.approx((1 + 2 + 3 + 4 + 3 + 2) / 6 / 3)
    assert outcome.open_cartridges == MeanAndPeak(8 / 6, 2)
    assert outcome.rebuild_mounts == MeanAndPeak(2, 2)


def test_a_seed_decides_everything():
    assert compare_formations(SMALL) == compare_formations(SMALL)
    assert simulate(SMALL, IMMEDIATE) != simulate(replace(SMALL, seed=2), IMMEDIATE)


def test_the_forecast_follows_the_products_own_decisions(monkeypatch):
    monkeypatch.setattr(grouping, "position_for", lambda *_: grouping.GroupPosition(None, 0))
    outcome = simulate(SMALL, IMMEDIATE)
    assert outcome.open_groups.peak == SMALL.round_size * (SMALL.rounds + 1)
    assert outcome.rebuild_mounts is None


@pytest.mark.parametrize("change", [{}, {"batch": 30}, {"skew": 0.9}, {"families": 2}])
def test_immediate_keeps_within_the_papers_bounds(change):
    scenario = replace(SMALL, **change)
    outcome = simulate(scenario, IMMEDIATE)
    assert outcome.parity_space.peak <= 1 + scenario.families / scenario.regions
    assert 4 < outcome.rebuild_mounts.peak <= 4 * scenario.regions


def test_rebuilding_under_immediate_levels_off_near_twice_the_families():
    outcome = simulate(replace(SMALL, regions=100), IMMEDIATE)
    assert outcome.rebuild_mounts.mean == pytest.approx(2 * SMALL.families, rel=0.15)


@pytest.mark.parametrize("formation", [SINGLE, MULTI])
@pytest.mark.parametrize("slice_width", [1, 2, 4])
def test_rebuilding_in_a_set_takes_as_many_mounts_as_it_is_wide(formation, slice_width):
    scenario = replace(SMALL, slice_width=slice_width, skew=0.6, batch=5)
    assert simulate(scenario, formation).rebuild_mounts == MeanAndPeak(4, 4)


def test_a_whole_slice_keeps_two_groups_open_and_a_narrow_one_a_cartridges_worth():
    assert simulate(SMALL, SINGLE).open_groups.peak <= 2 * SMALL.families
    narrow = simulate(replace(SMALL, slice_width=1), SINGLE).open_groups
    assert 0.6 < narrow.mean / (SMALL.regions * SMALL.families) < 1


def test_each_parity_takes_its_own_space():
    one, two = (simulate(replace(SMALL, scheme=Scheme(4, p)), MULTI) for p in (1, 2))
    assert two.parity_space.mean == pytest.approx(2 * one.parity_space.mean)
    assert two.open_cartridges.mean - 10 == pytest.approx(2 * (one.open_cartridges.mean - 10))
    assert two.rebuild_mounts == one.rebuild_mounts


def test_combined_sorts_families_by_their_rates():
    skewed = replace(SMALL, skew=0.6)
    assert sum(skewed.rates()[:2]) == pytest.approx(0.6 * 10)
    assert simulate(skewed, COMBINED).families == {SINGLE: 1, MULTI: 4, IMMEDIATE: 5}
    assert simulate(replace(SMALL, busy=1), COMBINED).families == {SINGLE: 10}


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"families": 0}, "families must be from 1 to 200"),
        ({"skew": float("nan")}, "share of the data must be from 0.2"),
        ({"scheme": Scheme(4, 0)}, "need parity"),
        ({"slice_width": 0}, "slice width must divide"),
        ({"slow": 3}, "slow rate must not be more"),
        ({"families": 200, "regions": 200}, "800,000 regions, and the limit"),
    ],
)
def test_a_senseless_or_endless_scenario_is_refused(change, complaint):
    with pytest.raises(WrongUsage, match=complaint):
        replace(SMALL, **change)


@pytest.mark.parametrize("as_json", [False, True])
def test_the_command_tells_of_every_formation(capsys, as_json):
    add_flags(GROUPING, parser := Parser())
    given = parser.parse_args(["--families", "5", "--scheme", "2+2", "--slice-width", "1"])
    given.run(given, output := Output(as_json))
    output.finish()
    printed = capsys.readouterr().out
    if as_json:
        outcomes = json.loads(printed)["outcomes"]
        assert [each["formation"] for each in outcomes] == list(Formation)
        assert outcomes[0]["rebuild_mounts"] == {"mean": 2, "peak": 2}
    else:
        assert [line.split()[0] for line in printed.splitlines()[1:5]] == list(Formation)
        assert "Scheme: 2+2. Slice: 1." in printed
