"""A description keeps what people typed or attached."""

import pytest
from playwright.sync_api import expect

from preservation.catalogue.models import Package
from preservation.ingest.deposits import ingest
from preservation.ingest.description_revisions import redescribe
from preservation.ingest.families import add_family
from tests.ingest.test_kept_descriptions import MODS
from tests.lifecycle import revise
from tests.visitors import Visitor, upload, work

pytestmark = pytest.mark.long


def save(page):
    with page.expect_navigation():
        page.get_by_role("button", name="Save as a new version").click()


def facts(page, package):
    work()
    page.goto(f"/packages/{package}/")
    return page.locator(".facts").first


def attach(page, content):
    file = {"name": "mods.xml", "mimeType": "text/xml", "buffer": content}
    page.get_by_label("Corrected XML record").set_input_files(file)


def test_typed_fields_are_shown_and_searched_and_hide_no_others(archive, browse_as):
    ann = Visitor("archivist")
    typed = {"title": "Floss", "description": "Of <b>herons</b>", "family": "default"}
    ann.post("/deposits/", {"file": [upload("mods.xml", MODS), upload("a", b"a")], **typed})
    work()
    page = browse_as(ann)

    page.goto("/packages/?q=herons")
    page.get_by_role("link", name="Floss").click()

    expect(page.locator(".facts").first).to_contain_text("Of <b>herons</b>")
    expect(page.locator(".facts").first).to_contain_text("Eliot")


def test_a_correction_keeps_the_rest_and_outlasts_new_content(archive, browse_as):
    (folder := archive.new_folder()).joinpath("mods.xml").write_bytes(MODS)
    package = ingest(folder, add_family("maps"), metadata=folder / "mods.xml").package
    page = browse_as(Visitor("archivist"))
    page.goto(f"/packages/{package}/description/")
    page.get_by_label("Title").fill("Floss")
    save(page)

    expect(facts(page, package)).to_contain_text("Sluices.")
    assert package.versions.get(number=2).files.filter(path="metadata/mods.xml").exists()
    assert revise(archive, package, {"mods.xml": MODS, "b": b"b"}).version == 3
    page.reload()
    expect(page.locator("h1")).to_have_text("Floss")


def test_a_family_with_a_schema_takes_a_corrected_record(archive, browse_as, tmp_path):
    (schema := tmp_path / "mods.xsd").write_text(
        '<schema xmlns="http://www.w3.org/2001/XMLSchema" '
        'targetNamespace="http://www.loc.gov/mods/v3"><element name="mods"/></schema>'
    )
    (record := tmp_path / "mods.xml").write_bytes(MODS)
    package = ingest(record, add_family("maps", schema=[schema]), metadata=record).package
    page = browse_as(Visitor("archivist"))
    page.goto(f"/packages/{package}/description/")
    expect(page.get_by_label("Title")).to_have_count(0)

    attach(page, b"<dc><title>Floss</title></dc>")
    save(page)
    expect(page.get_by_role("alert")).to_contain_text("valid against mods.xsd")
    attach(page, MODS.replace(b"Eliot", b"Evans"))
    record.write_bytes(MODS.replace(b"Mill", b"Weir"))
    redescribe(package, record)  # someone else's, which must not cost this person their file
    save(page)
    expect(page.get_by_role("row", name="Title")).to_contain_text("Weir")
    save(page)

    expect(facts(page, package)).to_contain_text("Evans")


@pytest.mark.parametrize("is_queued", [True, False])
def test_the_later_of_two_editors_sees_and_keeps_the_others_change(archive, browse_as, is_queued):
    package = archive.deposit({"mods.xml": MODS})
    url, page = f"/packages/{package}/description/", browse_as(Visitor("archivist"))
    page.goto(url)
    Visitor("admin").post(url, {"title": "Weir", "rights": "Closed until 2050"})
    if not is_queued:
        work()

    page.get_by_label("Title").fill("Floss")
    save(page)

    expect(page.get_by_role("row", name="Rights")).to_contain_text("Closed until 2050")
    expect(page.get_by_role("row", name="Title")).to_contain_text("You edited this too")
    expect(page.get_by_label("Title")).to_have_value("Floss")
    save(page)
    expect(facts(page, package)).to_contain_text("Closed until 2050")
    assert Package.objects.get().title == "Floss"
