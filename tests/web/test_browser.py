"""The main job in a real browser, under the content security policy."""

import zipfile

import pytest
from playwright.sync_api import expect

from preservation.actions.accounts import add_user
from preservation.actions.caller import Caller
from preservation.catalogue.models import Package
from tests.archives import flip, noise
from tests.visitors import work

pytestmark = pytest.mark.long


def run_job(page, button):
    """Press a button and do the work that it queued. The page has to notice by itself."""
    page.get_by_role("button", name=button).click()
    expect(page.get_by_text("Waiting for its turn")).to_be_visible()
    work()


def test_folder_is_deposited_damaged_repaired_and_downloaded(archive, page, complaints):
    folder, content = archive.new_folder("Survey"), noise(200_000)
    (folder / "plates").mkdir()
    (folder / "plates" / "één.tif").write_bytes(content)

    assert "default-src 'self'" in page.goto("/deposits/").headers["content-security-policy"]
    page.get_by_label("Username").fill("archivist")
    page.get_by_label("Password").fill(add_user(Caller(None), "archivist", "archivist")[1])
    page.get_by_role("button", name="Sign in").click()
    page.get_by_label("Or a folder").set_input_files(folder)
    run_job(page, "Deposit")
    expect(page.get_by_text("Accepted.")).to_be_visible()

    page.get_by_role("link", name="Packages").click()
    run_job(page, "Write now")
    expect(page.get_by_text("1 package reached storage")).to_be_visible()

    package = Package.objects.get()
    flip(damaged := archive.strips(package, "primary")[0])
    page.get_by_role("link", name="Audits").click()
    run_job(page, "Audit now")
    expect(page.get_by_role("row", name=damaged.parent.name)).to_contain_text("Repaired")

    archive.deposit({"accounts.txt": b"sums"}, name="Ledger")
    page.get_by_role("link", name="Packages").click()
    expect(page.get_by_role("link", name="Ledger")).to_be_visible()
    page.get_by_role("searchbox").fill("survey")
    page.get_by_role("button", name="Search").click()
    expect(page.get_by_role("link", name="Ledger")).to_have_count(0)
    page.get_by_role("link", name="Survey").click()
    run_job(page, "Prepare download")
    with page.expect_download() as download:
        page.get_by_role("link", name="Bag as zip").click()
    with zipfile.ZipFile(download.value.path()) as bag:
        assert bag.read(f"{package.id}/data/objects/plates/één.tif") == content
    assert complaints == []
