"""Alerts, audit results, batch verdicts and subscriptions, in a real browser."""

import pytest
from playwright.sync_api import expect

from preservation.alerts.check import check_conditions
from preservation.catalogue.models import Audit, Batch, Package, Version, Webhook
from preservation.health.batch_sampling import outcomes
from preservation.ingest.families import ensure_family
from tests.archives import noise
from tests.services import add_batch
from tests.visitors import Visitor, work

pytestmark = pytest.mark.long


def test_a_degraded_batch_says_how_to_act_until_its_migration_has_finished(archive, browse_as):
    package = archive.preserve({"a": b"a"})
    batch = add_batch("early", barcodes=archive.barcodes(package, "primary"))
    page = browse_as(Visitor("archivist"))
    page.goto("/health/batches/early/")
    expect(page.locator(".answer")).to_contain_text("No action is needed.")

    outcomes.mark_degraded(batch, "Too many failed.")
    outcomes.propose_migrations(Batch.objects.get())
    check_conditions()
    page.reload()
    expect(page.locator(".answer")).to_contain_text("Action is needed. Move what it still holds")
    page.goto("/alerts/")
    page.get_by_role("link", name="Open the migration at primary").click()
    page.get_by_role("button", name="Approve and start").click()
    page.goto("/alerts/")
    expect(page.locator(".alert")).to_contain_text("A migration is moving what it still holds")
    work()
    page.reload()
    expect(page.get_by_text("Nothing needs attention")).to_be_visible()


def test_a_lost_cartridge_is_not_called_damage_and_leads_to_its_replacement(archive, browse_as):
    package = archive.preserve({"a": noise(200_000)}, name="Harbour charts")
    archive.lose(*archive.barcodes(package, "primary"))
    archive.audit(site="primary")
    check_conditions()
    (new,), audit = archive.barcodes(package, "primary"), Audit.objects.get()
    page = browse_as(Visitor("archivist"))

    for address in (f"/jobs/{audit.job_id}/", f"/audits/{audit.pk}/", "/audits/findings/"):
        page.goto(address)
        row = page.get_by_role("row").filter(has_text="Missing, and replaced")
        expect(row.get_by_role("link", name=new)).to_be_visible()
        expect(row.get_by_role("link", name="Harbour charts")).to_be_visible()
        expect(page.locator("main .badge", has_text="repaired")).to_have_count(0)
    page.goto("/alerts/")
    expect(page.locator(".alert")).to_contain_text("went missing")
    page.get_by_role("link", name=f"Cartridge {new}").click()
    expect(page.get_by_role("heading", level=1)).to_contain_text(new)


def test_an_alert_on_the_dashboard_has_its_button_and_no_command(archive, browse_as):
    archive.deposit({"a": b"a"})
    Version.objects.update(created_at="2001-01-01T00:00Z")
    check_conditions()
    page = browse_as(Visitor("archivist"))
    page.goto("/")
    task = page.locator(".task", has_text="did not reach every site")
    expect(task).not_to_contain_text("strongroom")
    task.get_by_role("button", name="Write now").click()
    page.wait_for_url("**/jobs/**")
    work()
    page.goto("/")
    expect(task).to_have_count(0)
    assert Package.objects.get().state == "preserved"


def test_staff_subscribe_to_a_family(archive, browse_as):
    archive.configure('[alerts]\nwebhook_hosts = ["127.0.0.1"]')
    family, _ = ensure_family("maps")
    page = browse_as(Visitor("archivist"))
    page.goto("/webhooks/")
    page.get_by_label("Address").fill("http://127.0.0.1/")
    page.get_by_label("For a storage family").select_option("maps")
    page.get_by_role("button", name="Add the webhook").click()
    page.get_by_role("link", name="Done").click()
    expect(page.get_by_text("Deposits in the family maps")).to_be_visible()
    assert Webhook.objects.get().family == family
