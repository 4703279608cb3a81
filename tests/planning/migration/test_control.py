import pytest
from django.urls import reverse

from preservation.actions.caller import Caller
from preservation.actions.planning import approve_plan
from preservation.catalogue.models import Job, MigrationPlan
from preservation.errors import Rejected, Unfinished
from preservation.planning.migration import blanks_and_drives, control
from preservation.planning.migration.summaries import plan_progress
from preservation.storage.backends import backend_of
from preservation.storage.backends.scsi import ScsiBackend
from preservation.tape.generations import generation_named
from tests import clock
from tests.cli.shell import Shell
from tests.planning.migration import old_archives as old
from tests.visitors import Visitor, work


@pytest.fixture
def archive(new_archive):
    return old.found(new_archive, cartridges=3)


@pytest.mark.long
def test_page_approves_pauses_and_resumes(archive):
    old.fill(archive, ["maps"], size=10)
    plan, archivist = old.plan_for("primary"), Visitor("archivist")

    def press(action):
        return archivist.post(reverse(f"migration-{action}", args=[plan.id]), follow=True).text

    assert "Waiting for its turn" in press("approve")
    press("approve")
    assert Job.objects.filter(kind="migrate").count() == 1
    assert "Resume" in press("pause")
    work()
    assert old.written("primary", "L9") == []
    press("resume")
    work()

    page = archivist.get(reverse("migration", args=[plan.id])).text
    assert "1 of 1 step done" in page and "by archivist" in page and "Cancel the plan" not in page
    assert archivist.get(reverse("migration-progress", args=[plan.id]))["HX-Refresh"] == "true"


def test_api_cancels_for_good(archive):
    plan, archivist = old.plan_for("primary"), Visitor("archivist")
    address = f"/api/v1/planning/migrations/{plan.id}"

    assert "proposed, so it cannot be paused" in archivist.post(f"{address}/pause/").text
    assert archivist.post(f"{address}/approve/").status_code == 202
    assert archivist.post(f"{address}/cancel/").json()["state"] == "cancelled"
    work()

    assert "cancelled, so it cannot be resumed" in archivist.post(f"{address}/resume/").text
    assert archivist.get(f"{address}/progress/").json()["state"] == "cancelled"
    plan.site.refresh_from_db()
    assert plan.site.generation == ""


def test_cancelling_its_job_pauses_a_plan(archive):
    plan, archivist = old.plan_for("primary"), Visitor("archivist")
    approve_plan(Caller(archivist.user), plan)

    archivist.post(reverse("job-cancel", args=[plan.job_id]))

    control.refresh_state(plan)
    assert plan.state == "paused"


def test_site_runs_one_plan_at_a_time_and_is_not_taken_back_by_an_older_one(archive):
    older, newer = old.plan_for("primary", "LTO-7"), old.plan_for("primary")
    approve_plan(Caller(Visitor("archivist").user), newer)
    with pytest.raises(Rejected, match="is under way at primary"):
        control.carry_out(older)

    control.carry_out(newer)  # in the place of the worker that never came

    assert newer.state == "done" and newer.approved_by == "archivist"
    with pytest.raises(Rejected, match="has since turned primary to LTO-9"):
        control.carry_out(older)


def test_new_plan_is_not_out_of_date_because_the_clock_was_ahead_for_an_earlier_one(archive):
    with clock.shifted(clock.YEAR):
        control.carry_out(old.plan_for("primary", "LTO-7"))
    plan = old.plan_for("primary")

    control.carry_out(plan)

    assert plan.state == "done"


def test_plan_that_was_made_with_the_clock_ahead_does_not_undo_a_later_one(archive):
    with clock.shifted(clock.YEAR):
        older = old.plan_for("primary", "LTO-7")
    control.carry_out(old.plan_for("primary"))

    with pytest.raises(Rejected, match="has since turned primary to LTO-9"):
        control.carry_out(older)


@pytest.mark.long
def test_real_library_waits_for_the_operator(archive, monkeypatch):
    old.fill(archive, ["maps"], size=10)
    plan, asked, medium = old.plan_for("primary"), [], generation_named("LTO-9")
    monkeypatch.setattr(blanks_and_drives, "backend_of", ScsiBackend)
    archive.configure(old.SMALL_BLOCKS + 'operator_wait = "0s"\n')
    with pytest.raises(Unfinished, match="add 1 blank LTO-9 cartridge"):
        control.carry_out(plan)
    plan.site.refresh_from_db()
    assert (plan.state, plan.site.generation) == ("stalled", "")

    def operator(job):
        if job.progress.get("wanting") and not asked:
            asked.extend(plan_progress(MigrationPlan.objects.get(pk=plan.pk)).waiting_for)
            backend_of(plan.site).add_drives(1, medium)
            backend_of(plan.site).add_blanks(1, generation=medium)

    archive.configure(old.SMALL_BLOCKS)
    control.carry_out(plan, operator)

    assert len(asked) == 2 and "a drive that writes LTO-9" in asked[0]
    assert plan.state == "done"


@pytest.mark.long
def test_commands_take_an_archive_from_lto5_to_lto9(tmp_path):
    shell, letter = Shell(tmp_path / "home"), tmp_path / "letter.txt"
    letter.write_text("Dear reader")
    shell.run("init", "--generation", "lto-5", "--remote", "2+1", "--cartridges", "3")
    package = shell.preserve(letter)
    plan = shell.json("plan", "migration", "--site", "remote", "--to", "LTO-9")

    report = shell.json("migrate", plan["id"])

    assert (report["state"], report["mounts"]) == ("done", plan["mounts"])
    assert [each.name for each in shell.cartridges(package, "remote")] == report["new_cartridges"]
    assert report["retired"] == ["R00001L5", "R00002L5", "R00003L5"]
    assert "The plan is done: 1 of 1 step" in shell.run("migrate", plan["id"]).stdout
    assert shell.json("migrate", plan["id"], "--cancel", status=1)["state"] == "done"
    assert shell.json("site", "add-blanks", "remote", "1")["added"] == ["RA0004L9"]
