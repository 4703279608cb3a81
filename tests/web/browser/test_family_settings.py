"""Names, the default policy, nested folders, blanks and barcode ranges, in a real browser."""

import pytest
from django.urls import reverse
from playwright.sync_api import expect

from preservation.actions.caller import Caller
from preservation.actions.deposits import add_folder
from preservation.catalogue.models import Cartridge, Family, Policy
from preservation.ingest.families import add_family
from preservation.storage.policy.policies import add_policy
from tests.visitors import Visitor, work

pytestmark = pytest.mark.long


@pytest.fixture
def admin(archive, browse_as):
    return browse_as(Visitor("admin"))


def press(page, name, role="button"):
    page.get_by_role(role, name=name, exact=True).click()


def test_family_is_renamed_and_removed_once_nothing_depends_on_it(archive, admin):
    archive.deposit({"a": b"a"}, "maps")
    admin.goto(reverse("family", args=[Family.objects.get(name="maps").pk]))
    press(admin, "Rename", "link")
    admin.get_by_label("New name").fill("charts")
    press(admin, "Save")
    expect(admin.locator("main")).to_contain_text("is now called charts")
    press(admin, "Remove", "link")
    expect(admin.locator("main")).to_contain_text("It holds 1 package.")
    expect(admin.get_by_role("button", name="Remove")).to_have_count(0)

    admin.goto(reverse("family-remove", args=[add_family("typo").pk]))
    press(admin, "Remove")

    expect(admin.locator("main")).to_contain_text("Removed typo.")
    assert [family.name for family in Family.objects.all()] == ["charts", "default"]


def test_policy_is_renamed_removed_and_made_the_default(admin):
    add_policy("local", ["primary:single"]), add_policy("spare", ["primary:single"])
    admin.goto(reverse("policies"))
    press(admin, "Rename local", "link")
    admin.get_by_label("New name").fill("near")
    press(admin, "Save")
    press(admin, "Remove spare", "link")
    press(admin, "Remove")
    press(admin, "Make default for new families near")
    press(admin, "Lower the protection")
    expect(admin.locator("main")).to_contain_text("New families get near.")

    admin.goto(reverse("family-add"))

    expect(admin.locator("[name=policy]")).to_have_value("near")
    assert [policy.name for policy in Policy.objects.all()] == ["default", "near"]


def test_family_that_differs_only_in_case_is_refused(admin):
    add_family("Maps")
    admin.goto(reverse("family-add"))
    admin.locator("[name=name]").fill("maps")
    press(admin, "Save")
    expect(admin.locator("main")).to_contain_text("There is already a family named Maps.")


def test_folder_inside_a_watched_one_is_not_watched(archive, admin):
    (inner := archive.new_folder() / "scans").mkdir()
    add_folder(Caller(None), "whole", inner.parent, Family.objects.get())
    admin.goto(reverse("folder-add"))
    admin.locator("[name=name]").fill("part")
    admin.locator("[name=path]").fill(str(inner))
    admin.locator("[name=watched_into]").select_option("default")
    press(admin, "Save")
    expect(admin.locator("main")).to_contain_text("lies inside the watched folder whole")


def test_generation_of_new_blanks_is_chosen(admin):
    admin.goto(reverse("site", args=["primary"]))
    admin.get_by_label("Generation").select_option("LTO-8")
    press(admin, "Add blanks")
    admin.wait_for_url("**/jobs/**")
    work()
    assert Cartridge.objects.filter(barcode__endswith="L8").count() == 10


def test_barcode_field_takes_a_range(admin):
    admin.goto(reverse("library-label", args=["primary"]))
    admin.get_by_label("Barcodes").fill("P00002L9..P00004L9")
    admin.locator("main form .primary").click()
    admin.wait_for_url("**/jobs/**")
    work()
    assert Cartridge.objects.filter(used__gt=0).count() == 3
