"""Where an action would be refused, its page gives the action's reason in place of the button."""

import csv
import html

import pytest
from django.urls import reverse

from preservation.actions import retention
from preservation.actions.caller import Caller
from preservation.actions.cartridges import report_lost
from preservation.actions.planning import approve_plan
from preservation.actions.recalls import recall_packages
from preservation.catalogue.models import Cartridge, Job, Site
from preservation.planning.migration.proposal import propose
from preservation.storage.ledger.stale_catalogue import RESTORED
from preservation.storage.operations.repack import repack_sets
from tests.lifecycle import delete, person, revise
from tests.visitors import Visitor, work


@pytest.fixture
def admin(archive):
    return Visitor("admin")


def shown(visitor, route, *parts):
    return html.unescape(visitor.get(reverse(route, args=parts)).text)


@pytest.mark.long
def test_nothing_that_must_wait_for_adoption_is_offered(archive, admin):
    package = archive.preserve({"a": b"a"})
    cartridge = Cartridge.objects.get(barcode=archive.barcodes(package, "primary")[0])
    hold = retention.place_legal_hold(Caller(admin.user), package, "A lawsuit")
    plan = propose(cartridge.site, everything=True)
    buttons = [
        (("package", package.id), "Deposit a new version", "Revising a package"),
        (("package", package.id), "Correct the description", "Revising a package"),
        (("package", hold.package_id), ">Release<", "Releasing a hold"),
        (("cartridge", cartridge.barcode), "Release…", "Releasing a cartridge"),
        (("cartridge-release", cartridge.barcode), 'name="confirmation"', "Releasing a cartridge"),
        (("set", cartridge.set_id), ">Repack<", "Repacking"),
        (("migration", plan.id), "Approve and start", "A migration"),
    ]
    for place, button, _ in buttons:
        assert button in shown(admin, *place)

    cartridge.site.library[RESTORED] = True
    cartridge.site.save()

    for place, button, act in buttons:
        text = shown(admin, *place)
        assert (button in text, f"{act} must wait." in text) == (False, True), button


def test_deletion_of_a_package_revised_since_can_only_be_declined(archive, admin):
    package = archive.deposit({"a": b"a"})
    retention.request_deletion(Caller(person("asker")), package, "Not ours")
    revise(archive, package, {"b": b"bb"})

    text = shown(admin, "deletions")

    assert ("Delete for good" in text, "Keep the package" in text) == (False, True)
    assert "has been revised since" in text
    (request,) = admin.get("/api/v1/deletions/").json()["results"]
    assert request["extent"] == {"versions": 2, "files": 2, "bytes": 3}


@pytest.mark.long
def test_second_plan_at_a_site_is_not_offered_for_approval(archive, admin):
    archive.preserve({"a": b"a"})
    first, second = (propose(Site.objects.get(name="primary"), everything=True) for _ in range(2))
    approve_plan(Caller(admin.user), first)

    text = shown(admin, "migration", second.id)

    assert ("Approve and start" in text, "is under way at primary" in text) == (False, True)


@pytest.mark.long
def test_erasing_a_missing_cartridge_starts_no_job(archive, admin):
    (barcode,) = archive.barcodes(archive.preserve({"a": b"a"}), "primary")
    repack_sets(cartridges=[barcode])
    report_lost(Caller(admin.user), [barcode])

    answer = admin.post(reverse("cartridge-erase", args=[barcode]), {"confirmation": barcode})

    assert (answer.status_code, "is missing" in answer.text) == (400, True)
    assert not Job.objects.filter(kind="erase")


def test_cleaning_is_not_offered_without_a_cleaning_cartridge(admin):
    text = shown(admin, "library", "primary")

    assert (">Clean<" in text, "No drive can be cleaned" in text) == (False, True)


@pytest.mark.both_databases
def test_download_is_ready_until_its_last_package_is_deleted(archive, admin):
    packages = [archive.deposit({"a": name.encode()}, name=name) for name in "ab"]
    recall = recall_packages(Caller(admin.user), packages)
    work()
    states = []
    for package in packages:
        delete(package)
        states.append(admin.get(f"/api/v1/recalls/{recall}/").json()["state"])

    assert states == ["ready", "expired"]


@pytest.mark.both_databases
def test_counts_of_what_is_held_agree(archive, admin):
    packages = [archive.deposit({"a": name.encode()}, name=f"map {name}") for name in "abc"]
    delete(packages[0])

    inventory = admin.get(reverse("report-csv", args=["inventory"])).getvalue().decode()

    assert len([row for row in csv.reader(inventory.splitlines()) if "staged" in row]) == 2
    assert "deleted" not in inventory
    assert "<h2>2 packages</h2>" in admin.get("/packages/").text
    assert "<h2>2 packages found</h2>" in admin.get("/packages/?q=map").text
    listed = [admin.get(f"/api/v1/packages/?{query}").json() for query in ("held=true", "")]
    assert [len(each["results"]) for each in listed] == [2, 3]
