"""Finding packages, reporting on them and downloading them, in a browser."""

import csv

import pytest
from playwright.sync_api import expect

from preservation.catalogue.models import Recall
from preservation.jobs.heartbeats import record_tick
from preservation.planning.formats.watch_list import watch_list
from tests.formats import hold_formats
from tests.visitors import Visitor, work

pytestmark = pytest.mark.long


def test_staged_package_says_when_it_is_written_and_offers_to_write_now(archive, browse_as):
    package = archive.deposit({"a.txt": b"a"})
    page = browse_as(Visitor("archivist"))
    record_tick()

    page.goto(f"/packages/{package.id}/")
    expect(page.locator(".notice")).to_contain_text("It will be written at")
    page.get_by_role("button", name="Write now").click()
    page.wait_for_url("**/jobs/*/")
    work()

    assert archive.state(package) == "preserved"


def test_typed_format_is_recalled_and_its_download_is_named_by_title(archive, browse_as):
    hold_formats(archive)
    page = browse_as(Visitor("archivist"))
    page.goto("/packages/?file_format=png")

    page.get_by_label("Format").fill("tif")
    page.get_by_role("button", name="Prepare these for download").click()
    page.wait_for_url(lambda url: "/packages/" not in url)
    assert [each.title for each in Recall.objects.get().packages.all()] == ["Scans"]
    work()
    page.reload()
    with page.expect_download() as download:
        page.get_by_role("link", name="Bag as zip").click()

    assert download.value.suggested_filename == "Scans.zip"
    expect(page.get_by_role("heading", level=1)).to_contain_text("Scans")


def test_csv_and_print_use_the_filter_that_the_form_shows(archive, browse_as, complaints):
    hold_formats(archive)
    page = browse_as(Visitor("auditor"))
    page.add_init_script("print = () => window.printed = document.querySelector('table').innerText")
    page.goto("/reports/inventory/")
    expect(page.locator("tfoot")).to_contain_text("Total")

    page.get_by_label("Storage family").select_option("maps")
    with page.expect_download() as download:
        page.get_by_role("button", name="Download CSV").click()
    lines = download.value.path().read_text("utf-8-sig").splitlines()
    assert [row["title"] for row in csv.DictReader(lines)] == ["Scans"]

    page.get_by_role("button", name="Print").click()
    page.wait_for_url("**/*family=maps*")
    printed = page.evaluate("window.printed")
    assert "Scans" in printed and "Pictures" not in printed
    assert not complaints


def test_watching_a_format_again_keeps_its_advice(archive, browse_as):
    before = watch_list()["fmt/38"]
    page = browse_as(Visitor("archivist"))
    page.goto("/reports/risks/watch-list/edit/")

    page.get_by_label("PRONOM id").fill("fmt/38")
    page.get_by_label("Risk").select_option("low")
    page.get_by_role("button", name="Save").click()

    expect(page.locator("tr:has(code:text-is('fmt/38'))")).to_contain_text(before.advice)
