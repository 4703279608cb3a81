"""What each role can do and see in a browser."""

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from preservation.actions.caller import Caller
from preservation.actions.retention import place_legal_hold
from preservation.catalogue.models import Family, MigrationPlan, Policy
from preservation.planning.migration.proposal import propose
from preservation.storage.ledger.lookups import site_named
from preservation.storage.policy.policies import add_policy
from tests.visitors import Visitor

pytestmark = pytest.mark.long


def press(page, name):
    page.get_by_role("button", name=name).click()


def test_only_an_admin_changes_a_layout_and_is_asked_first(browse_as, complaints):
    plan = propose(site_named("remote"), layout="single")
    page = browse_as(Visitor("archivist"))
    page.goto("/planning/migrations/new/")
    expect(page.get_by_label("New layout")).to_be_disabled()
    page.goto(f"/planning/migrations/{plan.id}/")
    expect(page.get_by_text("an admin must start it")).to_be_visible()

    browse_as(Visitor("admin")).reload()
    press(page, "Approve and start")
    expect(
        page.get_by_text("A copy at remote on six tapes, of which any two can be lost")
    ).to_be_visible()
    expect(page.get_by_role("heading", name="Lower the protection?")).to_be_visible()
    assert not [
        v for v in Axe().run(page).response["violations"] if v["impact"] in ("serious", "critical")
    ]
    assert MigrationPlan.objects.get().state == "proposed"
    press(page, "Lower the protection")

    expect(page.get_by_role("button", name="Pause")).to_be_visible()
    assert complaints == []


def test_dropping_a_copy_and_choosing_a_weaker_policy_ask(browse_as):
    page, family = browse_as(Visitor("admin")), Family.objects.get()
    near = add_policy("near", ["primary:single"])
    page.goto(f"/policies/{family.policy_id}/")
    page.locator("[name=site1]").select_option("")
    press(page, "Save")
    expect(page.get_by_text("1 copy instead of 2")).to_be_visible()
    page.get_by_role("link", name="Keep it as it is").click()
    assert Policy.objects.get(name="default").targets.count() == 2

    page.goto(f"/families/{family.id}/edit/")
    page.get_by_label("Policy").select_option("near")
    page.get_by_label("Creators").check()
    press(page, "Save")
    press(page, "Lower the protection")

    expect(page.get_by_text("Saved.")).to_be_visible()
    family.refresh_from_db()
    assert (family.policy, family.required_fields) == (near, ["creators"])


def test_depositor_cannot_revise_a_colleagues_package_or_read_why_it_is_held(browse_as):
    package = Visitor("depositor", "maps").deposit({"a.txt": b"a"}).package
    place_legal_hold(Caller(Visitor("archivist").user), package, "A lawsuit")
    page = browse_as(Visitor("depositor", "maps", name="neighbour"))

    page.goto(f"/packages/{package.id}/")
    expect(page.get_by_text("Legal hold.")).to_be_visible()
    assert "lawsuit" not in page.content()
    expect(page.get_by_role("link", name="Deposit a new version")).to_have_count(0)
    assert page.goto(f"/deposits/?revises={package.id}").status == 403
    expect(page.get_by_text("only the packages that you deposited")).to_be_visible()


def test_new_family_keeps_depositors_apart_and_add_a_user_says_so(browse_as):
    page = browse_as(Visitor("admin"))
    page.goto("/families/add/")
    page.get_by_label("Name").fill("maps")
    expect(page.get_by_label("Depositors see only their own deposits")).to_be_checked()
    press(page, "Save")
    expect(page.get_by_text("Each sees only their own deposits.")).to_be_visible()

    page.goto("/users/add/")
    expect(page.get_by_label("maps: a depositor will see only their own")).to_be_visible()
    expect(page.get_by_label("default: a depositor will see everyone's")).to_be_visible()
