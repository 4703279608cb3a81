import pytest

from preservation.actions.caller import Caller
from preservation.actions.planning import cancel_plan, pause_plan
from preservation.catalogue.models import Cartridge, Lease, Policy, Succession, User
from preservation.errors import Unfinished
from preservation.jobs import leases
from preservation.planning.migration import control
from preservation.planning.migration.summaries import plan_progress
from preservation.storage.operations.bootstrap import SITES
from preservation.storage.policy.policies import summarise_policy
from preservation.tape.virtual.library import VirtualLibrary
from tests.archives import flip, noise
from tests.planning.migration import old_archives as old
from tests.storage.recovery.conftest import recover  # noqa: F401
from tests.survival.aftermath import tend


def stop_after_first_step(plan, stop):
    def watch(job):
        if plan.steps.filter(state="done").exists():
            stop(Caller(User(username="ada", role="archivist")), plan)

    with pytest.raises(Unfinished, match="by ada"):
        control.carry_out(plan, watch)


@pytest.mark.long
def test_primary_is_filled_from_the_remote_site_and_retired_unerased(new_archive):
    archive = old.found(new_archive)
    holdings = old.fill(archive, ["maps"])
    sources = old.written("primary", "L5")
    before, mounted = old.tape_files(archive, sources), archive.mounts("primary")
    plan, loads = old.plan_for("primary"), old.loads(archive)

    control.carry_out(plan)

    assert old.loads(archive) - loads == plan.estimate["mounts"]
    assert all(archive.mounts("primary")[code] == mounted[code] for code in sources)
    assert plan_progress(plan).retired == sources and old.tape_files(archive, sources) == before
    (event,) = next(iter(holdings)).events.filter(type="media migration")
    assert f"replaces the copy on LTO-5 ({sources[0]})" in event.detail
    archive.lose(*sources)
    old.assert_restores(archive, holdings, "primary")


@pytest.mark.long
def test_source_that_is_offline_is_passed_over(new_archive):
    archive = old.found(new_archive)
    holdings = old.fill(archive, ["maps"])
    plan = old.plan_for("primary")

    with archive.offline("remote"):
        control.carry_out(plan)

    assert plan.state == "done" and old.states() == {"preserved"}
    assert archive.barcodes(next(iter(holdings)), "primary") == old.written("primary", "L9")


@pytest.mark.long
@pytest.mark.parametrize("budget", [1, 2])
def test_budget_bounds_the_drives_that_are_held_and_loaded(new_archive, monkeypatch, budget):
    archive = old.found(new_archive, scheme="2+2")
    holdings = old.fill(archive, ["maps"])
    unreadable = archive.strips(next(iter(holdings)), "remote")[0]
    archive.inject("remote", unreadable_spots=[f"{unreadable.parent.name}/1/0"])  # asks for another
    plan, seen, load = old.plan_for("remote", drives=budget), [], VirtualLibrary.load

    def counting(library, barcode, drive):
        load(library, barcode, drive)
        loaded = sum(bool(at) for s in SITES for at in archive.library(s).inventory().values())
        seen.extend([loaded, Lease.objects.filter(resource__startswith="drive ").count()])

    monkeypatch.setattr(VirtualLibrary, "load", counting)
    control.carry_out(plan)

    assert max(seen) == budget and plan.state == "done"


@pytest.mark.long
@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("stripe", "vertical:3+1"),
        ("vertical", "stripe:2+2"),
        ("vertical", ""),
        ("parallel", "single"),
    ],
)
def test_change_of_layout_never_costs_a_package_a_copy(new_archive, before, after):
    archive = old.found(new_archive, layout=before)
    holdings = old.fill(archive, each=2)
    plan, copies = old.plan_for("remote", layout=after), old.verified_copies()
    sources, seen = old.written("remote", "L5"), []

    control.carry_out(plan, lambda job: seen.append((old.verified_copies(), old.states())))

    assert len(seen) > 5 and all(each == (copies, {"preserved"}) for each in seen)
    assert plan_progress(plan).retired == sources and not Succession.objects.exists()
    assert summarise_policy(Policy.objects.get()).copies[1].startswith(f"remote:{after or before}")
    assert len(old.written("remote", "L9")) == plan.estimate["cartridges_out"]
    archive.lose(*sources)
    old.assert_restores(archive, holdings, "remote")
    assert archive.audit(repair=False)["findings"] == []


@pytest.mark.long
@pytest.mark.parametrize("stop", [pause_plan, cancel_plan])
def test_upkeep_does_not_go_on_with_a_stopped_plan(new_archive, recover, stop):  # noqa: F811
    archive = old.found(new_archive)
    holdings = old.fill(archive)
    plan = old.plan_for("remote", layout="stripe:3+1")
    stop_after_first_step(plan, stop)
    assert not leases.any_taken("")
    places = {package: archive.barcodes(package, "remote") for package in holdings}
    assert sorted(codes[0][-2:] for codes in places.values()) == ["L5", "L9"]

    tend()
    archive.flush()
    assert archive.audit()["findings"] == []
    assert {package: archive.barcodes(package, "remote") for package in holdings} == places
    assert old.states() == {"preserved"} and plan_progress(plan).steps_done == 1

    recover(archive, *SITES)
    archive.flush()
    assert {package: archive.barcodes(package, "remote") for package in holdings} == places
    assert old.states() == {"preserved"}


@pytest.mark.long
def test_paused_plan_goes_on_where_it_stopped(new_archive):
    archive = old.found(new_archive)
    old.fill(archive)
    plan, loads = old.plan_for("remote"), old.loads(archive)
    stop_after_first_step(plan, pause_plan)

    control.carry_out(plan)

    assert plan.state == "done"
    mounts = plan_progress(plan).mounts
    assert old.loads(archive) - loads == mounts
    assert 0 <= mounts - plan.estimate["mounts"] <= 3  # the read that it stopped in is made again


@pytest.mark.long
def test_damage_to_a_copy_that_has_yet_to_move_is_mended_in_the_new_layout(new_archive):
    archive = old.found(new_archive)
    holdings = old.fill(archive)
    stop_after_first_step(old.plan_for("remote", layout="stripe:3+1"), cancel_plan)
    (behind,) = [p for p in holdings if archive.barcodes(p, "remote")[0].endswith("L5")]
    flip(archive.strips(behind, "remote")[0])

    assert [found["repaired"] for found in archive.audit()["findings"]] == [True]

    assert [code[-2:] for code in archive.barcodes(behind, "remote")] == ["L9"] * 4
    assert old.states() == {"preserved"}


@pytest.mark.long
def test_deposits_reach_tape_and_packages_restore_in_the_middle_of_a_step(new_archive):
    archive = old.found(new_archive, tape='flush_size = "60K"\n')
    holdings = old.fill(archive, ["maps"], each=2)
    plan, during = old.plan_for("remote"), []

    def watch(job):
        is_moving = plan.steps.filter(state="moving").exists()
        if is_moving and not during and not leases.taken(["write remote"]):
            during.append(old.written("remote", "L9"))
            old.assert_restores(archive, holdings, "remote")
            during.append(archive.preserve({"new.bin": noise(999)}, family="maps"))
            during.append([archive.barcodes(package, "remote")[0][-2:] for package in holdings])

    control.carry_out(plan, watch)

    assert archive.barcodes(during[1], "remote") == during[0]
    assert during[2] == ["L9", "L5"] and plan.state == "done"


@pytest.mark.long
def test_what_was_deposited_after_the_plan_was_made_moves_too(new_archive):
    archive = old.found(new_archive)
    holdings = old.fill(archive, ["maps"])
    plan = old.plan_for("primary")
    holdings |= old.fill(archive, ["maps", "letters"])

    control.carry_out(plan)

    assert plan_progress(plan).retired == old.written("primary", "L5")
    archive.lose(*old.written("primary", "L5"))
    old.assert_restores(archive, holdings, "primary")


@pytest.mark.long
def test_one_vertical_cartridge_leaves_and_its_neighbours_keep_their_parity(new_archive):
    archive = old.found(new_archive, layout="vertical", formation="single-family")
    holdings = old.fill(archive, ["maps"], each=2)
    going, staying = Cartridge.objects.filter(site__name="remote", family__isnull=False)
    plan = old.plan_for("remote", cartridges=[going.barcode])

    control.carry_out(plan)

    assert plan_progress(plan).retired == [going.barcode]
    assert sorted(p.events.filter(type="media migration").count() for p in holdings) == [0, 1]
    archive.lose(going.barcode, staying.barcode)
    assert all(archive.restored(p, site="remote") == files for p, files in holdings.items())


@pytest.mark.long
def test_cartridges_of_a_lost_package_are_kept_and_the_rest_moves(new_archive):
    archive = old.found(new_archive)
    doomed, sound = old.fill(archive)
    for strip in (*archive.strips(doomed, "primary"), *archive.strips(doomed, "remote")):
        flip(strip, offset=0, length=strip.stat().st_size)
    plan = old.plan_for("primary")

    with pytest.raises(Unfinished, match=f"cannot be retired: the lost package {doomed.id}"):
        control.carry_out(plan)

    assert plan.state == "stalled" and plan_progress(plan).steps_done == 1
    assert archive.barcodes(sound, "primary")[0].endswith("L9")
