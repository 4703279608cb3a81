"""What a depositor chose is kept, and the page offers and asks the right things."""

import pytest
from django.urls import reverse
from playwright.sync_api import expect

from preservation.actions.caller import Caller
from preservation.actions.deposits import add_folder
from preservation.catalogue.models import Deposit, Family, Recall, ResumableUpload
from tests.visitors import Visitor, work
from tests.web.test_deposit_form import FILES, MODS, described_package, require_schema
from tests.web.test_deposit_page import accepted, drop

pytestmark = pytest.mark.long


def on_disk(archive, files):
    folder = archive.new_folder()
    for name, content in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(content)
    return folder


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def test_family_with_a_schema_says_so_and_offers_no_typed_fields(browse_as):
    page = browse_as(Visitor("depositor", "maps", "letters"))
    require_schema("maps")
    page.goto("/deposits/")

    for family, has_schema in (("maps", True), ("letters", False)):
        page.locator("#id_family").select_option(family)
        expect(page.get_by_text("valid against rules.xsd")).to_be_visible(visible=has_schema)
        expect(page.get_by_label("Title")).to_be_visible(visible=not has_schema)


def test_new_version_asks_about_left_out_files_and_is_uploaded_once(archive, browse_as, complaints):
    page = browse_as(archivist := Visitor("archivist"))
    _, url = described_package(archivist)
    page.goto(url)
    expect(page.get_by_label("Title")).to_have_value("Tides")
    drop(page, on_disk(archive, {"Survey/a.txt": b"new"}) / "Survey")
    press(page, "Deposit")

    named = page.get_by_role("list", name="Files that would be left out").get_by_role("listitem")
    expect(named).to_have_text(sorted(set(FILES) - {"a.txt"}))
    page.get_by_label("Leave these files out").check()
    press(page, "Continue")
    package = accepted(page)

    expect(page.get_by_text("leaves out 2 files of version 1")).to_be_visible()
    assert (package.title, archive.restored(package)) == ("Tides", {"a.txt": b"new"})
    assert (ResumableUpload.objects.count(), complaints) == (1, [])


def test_attached_description_outlasts_a_form_error(archive, browse_as):
    page, folder = browse_as(Visitor("archivist")), on_disk(archive, {"m.xml": MODS, "a": b"a"})
    page.goto("/deposits/")
    page.get_by_label("attach a description").set_input_files(folder / "m.xml")
    press(page, "Deposit")

    expect(page.get_by_label("Use m.xml, which you chose before")).to_be_checked()
    drop(page, folder / "a")
    press(page, "Deposit")

    assert accepted(page).title == "Tides"


def test_second_drop_adds_to_the_first_and_a_clash_is_decided(archive, browse_as, complaints):
    page = browse_as(Visitor("archivist"))
    first = on_disk(archive, {"a.txt": b"1", "b.txt": b"1", "box/c": b"1", "stray": b"1"})
    second = on_disk(archive, {"a.txt": b"22", "b.txt": b"22", "box/c": b"22"})
    page.goto("/deposits/")
    for path in (*first.iterdir(), second / "box"):
        drop(page, path)
    page.get_by_label("Files", exact=True).set_input_files([second / "a.txt", second / "b.txt"])

    press(page, "Deposit")
    expect(page.get_by_text("Two things are called box")).to_be_visible()
    for button in ("Skip: box", "Keep both: a.txt", "Replace: b.txt", "Remove: stray", "Deposit"):
        press(page, button)

    expected = {"a.txt": b"1", "a (2).txt": b"22", "b.txt": b"22", "box/c": b"1"}
    assert archive.restored(accepted(page)) == expected
    assert complaints == []


def test_files_ticked_in_a_package_stay_ticked_in_its_subfolders(archive, browse_as, complaints):
    package = archive.deposit({"a.txt": b"a", "b.txt": b"b", "box/c.txt": b"c"})
    page = browse_as(Visitor("archivist"))
    page.goto(reverse("package", args=[package.id]))
    page.get_by_label("Choose a.txt").check()
    page.get_by_role("link", name="box/").click()
    expect(page.get_by_label("a.txt")).to_be_checked()
    page.get_by_label("Choose c.txt").check()
    page.go_back()
    expect(page.get_by_label("box/c.txt")).to_be_checked()

    with page.expect_navigation():
        press(page, "Prepare ticked files")

    assert (sorted(Recall.objects.get().paths), complaints) == (["a.txt", "box/c.txt"], [])


def test_choice_in_a_server_folder_outlasts_opening_a_subfolder(
    archive, browse_as, tmp_path_factory
):
    (share := tmp_path_factory.mktemp("share")).joinpath("box").mkdir()
    (share / "a.txt").write_text("a")
    (share / "box" / "b.txt").write_text("b")
    Visitor("depositor", "maps")
    page = browse_as(Visitor("archivist"))
    page.goto(reverse("folder-browse", args=[add_folder(Caller(None), "Scans", share).id]))
    page.get_by_role("radio", name="a.txt").check()
    page.locator("#id_family").select_option("maps")
    page.get_by_role("link", name="box/").click()
    expect(page.get_by_role("link", name="box", exact=True)).to_be_visible()
    expect(page.get_by_role("radio", name="a.txt")).to_be_checked()

    with page.expect_navigation():
        press(page, "Deposit")
    work()

    deposit = Deposit.objects.get()
    assert (deposit.name, deposit.family) == ("a.txt", Family.objects.get(name="maps"))
