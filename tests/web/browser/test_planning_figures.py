"""The planning pages read sizes as the manual says, and their figures are true and stay so."""

import pytest
from playwright.sync_api import expect

from preservation.actions.caller import Caller
from preservation.actions.cartridges import erase_cartridges
from preservation.catalogue.models import Job, MigrationPlan, Site
from preservation.planning.migration.control import carry_out
from preservation.planning.migration.proposal import propose
from preservation.planning.migration.summaries import plan_progress
from preservation.planning.migration.tasks import watch_migrations
from tests.archives import noise
from tests.visitors import Visitor, work

pytestmark = pytest.mark.long


@pytest.fixture
def archive(new_archive):
    return new_archive(cartridge_size=4 * 2**20)


def test_144_tb_takes_one_set_of_lto_9(browse_as):
    page = browse_as(Visitor("auditor"))
    page.goto("/planning/cartridges/")

    page.get_by_label("How much is kept").fill("144TB")
    page.get_by_role("button", name="Work it out").click()

    expect(page.locator(".answer")).to_contain_text("144.0 TB on LTO-9 at 8+2 takes 10 cartridges")


def test_durability_is_worked_out_by_a_job(browse_as, complaints):
    page = browse_as(Visitor("auditor"))
    page.goto("/planning/durability/?longest=5")

    page.get_by_role("button", name="Work it out now").click()
    expect(page.get_by_text("Asked for by auditor")).to_be_visible()
    expect(page.locator(".answer")).to_have_count(0)
    work()

    expect(page.locator(".answer")).to_contain_text("customary 5 years", timeout=15_000)
    expect(page.locator("[name=longest]")).to_have_value("5.0")
    assert not complaints


@pytest.mark.both_databases
def test_finished_migration_keeps_its_figures(archive, browse_as):
    archive.preserve({"file": noise(40_000)})
    plan = propose(Site.objects.get(name="primary"), everything=True)
    carry_out(plan)
    MigrationPlan.objects.update(estimate=plan.estimate | {"drive_hours": 0.04})
    page = browse_as(Visitor("auditor"))
    page.goto(f"/planning/migrations/{plan}/")
    before, progress = page.locator(".progress .facts").inner_text(), plan_progress(plan)
    assert progress.mounts and len(progress.new_cartridges) == len(progress.retired) == 1

    size = plan.site.cartridges.get(barcode=progress.new_cartridges[0]).capacity
    archive.preserve({"more": noise(size + 1, 1)}, name="later")
    erase_cartridges(Caller(None, progress.retired[0]), progress.retired)
    work()
    page.reload()
    assert page.locator(".progress .facts").inner_text() == before
    expect(page.locator("dt:text('Drive hours') + dd")).to_have_text("0.04")

    MigrationPlan.objects.update(outcome=None)  # as 1.0.0 left it
    watch_migrations()
    Job.objects.filter(kind="migrate").delete()  # as after 90 days
    page.reload()
    assert page.locator(".progress .facts").inner_text() == before
