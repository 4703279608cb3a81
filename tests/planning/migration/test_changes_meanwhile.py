"""The archive goes on living after a plan is made, while it runs, and when it is done."""

import pytest

from preservation.actions.caller import Caller
from preservation.actions.planning import approve_plan, cancel_plan
from preservation.catalogue.models import Cartridge, Copy, Policy
from preservation.errors import Rejected
from preservation.jobs import leases
from preservation.jobs.runner import run_now
from preservation.planning.migration import control
from preservation.planning.migration.summaries import plan_progress, summarise_plan
from preservation.storage.operations.repack import repack_sets
from preservation.storage.policy.policies import set_copies
from tests.archives import noise
from tests.lifecycle import delete
from tests.planning.migration import old_archives as old
from tests.planning.migration.test_running import stop_after_first_step
from tests.storage.recovery.conftest import recover  # noqa: F401
from tests.visitors import Visitor

pytestmark = pytest.mark.long


def between_shares(plan, act):
    """A watcher that acts once, when the plan first gives way to other writers."""
    acted = []

    def watch(job):
        is_moving = plan.steps.filter(state="moving").exists()
        if is_moving and not acted and not leases.taken([f"write {plan.site}"]):
            acted.append(True)
            act()

    return watch


def test_new_family_finds_blanks_after_a_migration(new_archive):
    archive = old.found(new_archive)
    old.fill(archive, ["maps"])
    control.carry_out(old.plan_for("remote"))

    package = archive.preserve({"new.bin": noise(999)}, family="letters")

    assert [code[-2:] for code in archive.barcodes(package, "remote")] == ["L9"] * 3


@pytest.mark.parametrize(("gone", "gap"), [("P00001L5", ""), ("PA0001L9", "skip PA0001L9,")])
def test_recovery_tells_an_emptied_cartridge_from_a_lost_one(new_archive, recover, gone, gap):  # noqa: F811
    archive = old.found(new_archive)
    old.fill(archive)
    control.carry_out(old.plan_for("primary"))
    archive.lose(gone)

    told = recover(archive, "primary")

    assert [gap in problem for problem in told["problems"]] == ([True] if gap else [])
    assert (f"has migrated from {gone}," in "".join(told["warnings"])) == (not gap)


def test_cartridge_that_was_erased_and_used_again_is_no_longer_the_plans(new_archive):
    archive = old.found(new_archive)
    old.fill(archive, ["maps"])
    (barcode,) = old.written("primary", "L5")
    stale = old.plan_for("primary", "LTO-5", cartridges=[barcode])
    control.carry_out(old.plan_for("primary", "LTO-5", cartridges=[barcode]))
    run_now("erase", barcodes=[barcode])
    archive.lose(*(f"P0000{number}L5" for number in range(3, 9)))  # the other blanks
    package = archive.preserve({"new.bin": noise(999)}, family="letters")
    assert archive.barcodes(package, "primary") == [barcode]

    control.carry_out(stale)

    assert archive.barcodes(package, "primary") == [barcode]
    assert Cartridge.objects.get(barcode=barcode).state == "open"


@pytest.mark.parametrize("layout", ["stripe", "vertical"])
def test_package_that_is_deleted_in_the_middle_of_a_step_is_not_copied(new_archive, layout):
    archive = old.found(new_archive, tape='flush_size = "60K"\n', layout=layout)
    holdings = old.fill(archive, ["maps"], each=3)
    *_, doomed = holdings
    plan = old.plan_for("remote")

    control.carry_out(plan, between_shares(plan, lambda: delete(doomed)))

    assert (plan.state, archive.state(doomed)) == ("done", "deleted")
    assert Copy.objects.filter(version__package=doomed).count() == 2
    assert not doomed.events.filter(outcome="failure").exists()
    assert not doomed.versions.filter(files__lost=True).exists()
    del holdings[doomed]
    archive.lose(*old.written("remote", "L5"))
    old.assert_restores(archive, holdings, "remote")


def test_policy_that_changes_in_the_middle_of_a_step_is_followed(new_archive):
    archive = old.found(new_archive, tape='flush_size = "60K"\n')
    holdings = old.fill(archive, ["maps"], each=3)
    plan = old.plan_for("remote")

    def change():
        set_copies(Policy.objects.get(), ["primary:single", "remote:single"])
        archive.flush()

    control.carry_out(plan, between_shares(plan, change))

    assert plan.state == "done" and old.states() == {"preserved"}
    assert [len(archive.barcodes(package, "remote")) for package in holdings] == [1] * 3


def test_plan_for_what_a_cancelled_change_of_layout_left_counts_it(new_archive):
    archive = old.found(new_archive)
    old.fill(archive)
    stop_after_first_step(old.plan_for("remote", layout="stripe:3+1"), cancel_plan)
    plan, before = old.plan_for("remote"), old.written("remote", "L9")

    control.carry_out(plan)

    assert (plan.estimate["packages"], plan.estimate["cartridges_out"]) == (1, 4)
    assert len(old.written("remote", "L9")) - len(before) == 4


def test_second_plan_for_the_same_cartridges_takes_no_more_blanks(new_archive):
    archive = old.found(new_archive)
    old.fill(archive, ["maps"])
    first, second = old.plan_for("remote"), old.plan_for("remote")
    control.carry_out(first)
    stock, loads = Cartridge.objects.count(), old.loads(archive)

    control.carry_out(second)

    assert (second.state, Cartridge.objects.count(), old.loads(archive)) == ("done", stock, loads)


def test_plan_made_while_another_waited_does_not_take_the_site_back(new_archive):
    archive = old.found(new_archive)
    old.fill(archive, ["maps"])
    forward = old.plan_for("primary")
    approve_plan(Caller(Visitor("archivist").user), forward)
    routine = old.plan_for("primary", None)
    control.carry_out(forward)

    with pytest.raises(Rejected, match="has since turned primary to LTO-9"):
        control.carry_out(routine)


def test_finished_plan_keeps_its_figures_through_deposits_a_repack_and_another_plan(new_archive):
    archive = old.found(new_archive)
    old.fill(archive, ["maps"])
    control.carry_out(plan := old.plan_for("primary", "LTO-8"))

    def figures():
        plan.refresh_from_db()
        return plan_progress(plan), summarise_plan(plan)

    before = figures()
    assert before[0].state == "done" and before[0].retired

    archive.preserve({"new.bin": noise(999)}, family="maps")
    assert figures() == before
    assert repack_sets(cartridges=before[0].new_cartridges).retired
    assert figures() == before
    control.carry_out(second := old.plan_for("primary", everything=True))
    second.refresh_from_db()
    assert plan_progress(second).retired and figures() == before
