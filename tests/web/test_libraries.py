"""Libraries, shelves and requests, through the pages and the API."""

import pytest
from django.urls import reverse
from playwright.sync_api import expect

from preservation.actions.caller import Caller
from preservation.actions.recalls import recall_packages
from preservation.alerts.conditions.equipment import operator_wanted
from preservation.catalogue.models import Alert, Cartridge, Job, Site
from preservation.jobs.run import AWAITED_REQUESTS
from preservation.tape.alerts import WANTS_CLEANING
from preservation.tape.virtual.cartridge import VirtualCartridge
from tests.tgt import running_library
from tests.visitors import Visitor, work

JSON = "application/json"


def result_of(visitor, route, *parts, **given):
    answer = visitor.post(reverse(route, args=parts), given)
    assert answer.status_code == 302, answer.text
    work()
    return visitor.get(answer["Location"]).text


def test_cartridge_goes_out_to_a_shelf_and_comes_back(archive):
    keeper, barcode = (
        Visitor("archivist"),
        Cartridge.objects.filter(site__name="primary")[0].barcode,
    )

    assert f"Take {barcode} from" in result_of(keeper, "export", barcodes=barcode, shelf="Attic")
    assert "Attic" in keeper.get("/storage/cartridges/?condition=shelved").text
    keeper.post("/api/v1/shelves/shelve/", {"barcodes": [barcode], "shelf": "Bank"}, JSON)
    found = keeper.get("/api/v1/cartridges/?shelf=bank").json()["results"]
    assert [each["barcode"] for each in found] == [barcode]
    assert f"library:</strong> {barcode}" in result_of(keeper, "library-import", "primary")
    assert "of them blank" in result_of(keeper, "library-inventory", "primary")


def test_standalone_drive_takes_its_blanks_by_barcode(archive):
    keeper = Visitor("archivist")
    Site.objects.create(name="annex", library={"kind": "standalone", "drives": ["/none"]}, rank=9)

    assert "Add blanks" in keeper.get("/storage/sites/primary/").text
    assert "Add blanks" not in keeper.get("/storage/sites/annex/").text
    page = result_of(keeper, "library-register", "annex", barcodes="abc001l9,\r\nABC002L9")
    assert "Added 2 cartridges" in page
    result_of(keeper, "lost", barcodes="ABC001L9")
    assert keeper.get("/api/v1/sites/annex/library/").json()["blanks"] == 1


def test_address_that_names_no_device_is_refused_at_once(archive):
    answer = Visitor("admin").post(reverse("library-add"), {"site": "vault", "drives": "nst0"})

    assert answer.status_code == 400 and "is not the address of a device" in answer.text
    assert not Job.objects.filter(kind="add library").exists()


def test_real_library_replaces_a_site_once_its_name_is_typed(archive):
    admin, url = Visitor("admin"), reverse("library-replace", args=["remote"])
    drive = "/dev/tape/by-id/absent"

    assert "Type remote to confirm" in admin.post(url, {"drives": drive, "confirmation": "r"}).text
    assert not Job.objects.filter(kind="equip anew").exists()

    admin.post(url, {"drives": drive, "confirmation": "remote"})
    wiring = {"changer": None, "drives": [drive], "elements": {}}
    assert Job.objects.get(kind="equip anew").arguments == {"site": "remote", "wiring": wiring}


def test_site_says_that_its_own_worker_is_silent(archive):
    auditor = Visitor("auditor")
    Site.objects.filter(name="remote").update(own_worker=True)

    assert "Not answering" in auditor.get("/storage/sites/remote/").text
    assert auditor.get("/api/v1/sites/remote/library/").json()["worker_alive"] is False


def test_job_of_a_recall_leads_to_its_download(archive):
    owner = Visitor("depositor", "maps")
    recall = recall_packages(Caller(owner.user), [owner.deposit({"a.txt": b"a"}, "maps").package])
    work()

    assert f"/downloads/{recall.id}/" in owner.get(f"/jobs/{recall.job_id}/").text


@pytest.mark.site
def test_request_appears_on_the_open_page_and_can_be_answered(archive, browse_as):
    page = browse_as(Visitor("archivist"))
    page.goto("/requests/")
    request = Cartridge.objects.first().requests.create(text="Put it in the mail slot.")

    for button, state in (("Done", "confirmed"), ("Decline", "declined")):
        with page.expect_navigation():
            page.get_by_role("button", name=button).click()
        request.refresh_from_db()
        assert (request.state, request.answered_by) == (state, "archivist")


@pytest.mark.tape
def test_library_is_found_added_labelled_and_tested_in_a_browser(archive, browse_as, tmp_path):
    page = browse_as(Visitor("admin"))

    def run(button, outcome):
        page.get_by_role("button", name=button).click()
        page.wait_for_url("**/jobs/*/")
        work()
        expect(page.locator("main")).to_contain_text(outcome, timeout=60_000)

    with running_library(tmp_path / "tgt", cartridges=3) as library:
        page.goto("/storage/")
        page.get_by_role("link", name="Connect a library").click()
        page.get_by_label("iSCSI portals").fill(library.portal)
        run("Look for devices", library.changer_serial)
        for box in page.locator(f"[type=checkbox]:not([value*='{library.portal}'])").all():
            box.uncheck()  # a device of the machine that runs the test
        page.get_by_role("button", name="Add these").click()
        page.get_by_label("Site", exact=True).fill("vault")
        run("Add the library", "2 drives and 3 cartridges")
        page.get_by_role("link", name="See the library").click()
        page.get_by_role("link", name="Label blanks").click()
        run("Label", "Labelled 3 cartridges")
        page.get_by_role("link", name="See the library").click()
        page.get_by_role("link", name="Test").first.click()
        run("Run the test", f"{library.serials[0]} passed")


def test_drive_that_asks_for_cleaning_is_cleaned_from_its_page(archive):
    keeper, site = Visitor("archivist"), Site.objects.get(name="primary")
    drive, library = site.drives.first(), reverse("library", args=["primary"])
    drive.mounts.create(cartridge=site.cartridges.first(), alerts=[min(WANTS_CLEANING)])
    assert "Needs cleaning" in keeper.get(library).text
    assert "no cleaning cartridge" in result_of(keeper, "drive-clean", drive.id)
    blank = archive.cartridge(site.cartridges.last().barcode)
    blank.rename(blank.with_name("CLN001L1"))

    assert f"Cleaned {drive}" in result_of(keeper, "drive-clean", drive.id)

    page = keeper.get(library).text
    assert "CLN001L1, 1 use" in page and "Needs cleaning" not in page


def test_labelling_names_a_cartridge_that_holds_other_data(archive):
    barcode = Cartridge.objects.filter(site__name="primary")[0].barcode
    cartridge = VirtualCartridge(archive.cartridge(barcode))
    cartridge.append(b"payroll")
    cartridge.add_filemark()
    cartridge.sync()

    page = result_of(Visitor("archivist"), "library-label", "primary", barcodes=barcode)

    assert f"{barcode} holds someone else" in page


def test_two_changers_cannot_be_chosen_for_one_site(archive):
    answer = Visitor("admin").get(reverse("library-add"), {"changer": ["/one", "/two"]})

    assert "A site has one changer" in answer.text


def test_dashboard_alert_and_waiting_job_lead_to_the_requests(archive):
    keeper = Visitor("archivist")
    Cartridge.objects.first().requests.create(text="Fetch it.")
    Alert.objects.create(kind=operator_wanted.__name__, severity=2, title="Fetch it.")
    job = Job.objects.create(
        kind="audit", state="running", progress={AWAITED_REQUESTS: ["Fetch it."]}
    )

    for address in ("/", "/alerts/", f"/jobs/{job.id}/"):
        assert 'href="/requests/"' in keeper.get(address).text.split("<main")[1], address
