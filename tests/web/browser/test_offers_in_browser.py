"""Pages offer nothing that would be refused, and say what a deletion takes and leaves."""

import pytest
from django.urls import reverse
from playwright.sync_api import expect

from preservation.actions import retention
from preservation.actions.caller import Caller
from preservation.actions.recalls import recall_packages
from preservation.catalogue.models import Cartridge
from preservation.storage.backends.libraries import take_inventory
from preservation.storage.operations.repack import repack_sets
from tests.visitors import Visitor, upload, work

pytestmark = [pytest.mark.long, pytest.mark.usefixtures("archive")]


def test_deletions_counts_every_version_and_offers_no_deletion_under_a_hold(browse_as):
    asker, admin = Visitor("archivist"), Visitor("admin")
    package = asker.deposit({"a": b"x" * 500, "b": b"y" * 400}).package
    asker.post("/api/v1/deposits/", {"file": upload("c", b"z" * 14), "revises": package.id})
    work()
    retention.request_deletion(Caller(asker.user), package, "Not ours")
    page = browse_as(admin)
    page.goto("/deletions/")
    expect(page.locator("main")).to_contain_text("2 versions, with 3 files and 914 B in all")
    expect(page.get_by_text("Delete for good")).to_have_count(1)

    retention.place_legal_hold(Caller(asker.user), package, "A lawsuit")
    page.reload()

    expect(page.get_by_text("Delete for good")).to_have_count(0)
    expect(page.locator("main")).to_contain_text("A lawsuit")


def test_deleted_package_has_no_download_no_receipt_and_no_place_in_the_count(browse_as):
    asker, admin = Visitor("archivist"), Visitor("admin")
    deposit = asker.deposit({"a": b"gone"})
    asker.deposit({"b": b"kept"})
    recall = recall_packages(Caller(asker.user), [deposit.package])
    work()
    deletion = retention.request_deletion(Caller(asker.user), deposit.package, "Not ours")
    retention.approve_deletion(Caller(admin.user), deletion)
    page = browse_as(asker)

    page.goto(reverse("recalls"))
    expect(page.locator("tbody .badge")).to_have_text("Deleted")
    page.goto(reverse("recall", args=[recall.id]))
    expect(page.locator("main .notice")).to_contain_text("Deleted.")
    page.goto(f"/deposits/{deposit.id}/")
    expect(page.get_by_role("link", name="Download the receipt")).to_have_count(0)
    expect(page.locator("main")).to_contain_text("has been deleted, so there is no receipt")
    page.goto("/packages/")
    expect(page.get_by_role("heading", name="1 package", exact=True)).to_be_visible()
    page.get_by_role("link", name="1 deleted package").click()
    expect(page.locator("tbody .badge")).to_have_text("Deleted")
    expect(page.get_by_text("Prepare these for download")).to_have_count(0)


def test_missing_cartridge_is_not_offered_for_erasing(archive, browse_as):
    (barcode,) = archive.barcodes(archive.preserve({"a": b"a"}), "primary")
    repack_sets(cartridges=[barcode])
    page = browse_as(Visitor("archivist"))
    page.goto(reverse("cartridge", args=[barcode]))
    expect(page.get_by_role("link", name="Erase…")).to_be_visible()

    archive.lose(barcode)
    take_inventory(Cartridge.objects.get(barcode=barcode).site)
    page.reload()

    expect(page.get_by_role("link", name="Erase…")).to_have_count(0)
    expect(page.locator("main")).to_contain_text("is missing, so it cannot be erased")
