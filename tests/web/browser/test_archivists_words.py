"""The words that an archivist meets first, and the first steps of a new archive, in a browser."""

import re
import tempfile
from pathlib import Path

import pytest
from playwright.sync_api import expect

from preservation.actions.caller import Caller
from preservation.actions.families import change_policy
from preservation.catalogue.models import Cartridge, Policy
from preservation.storage.backends.virtual import VirtualStock
from preservation.storage.operations.sites import add_site
from tests.archives import flip, noise
from tests.visitors import Visitor

pytestmark = pytest.mark.long

TAPE_WORDS = re.compile(r"stripe|\d\+\d|container|spool|flush|parity|barcode|staged", re.I)


@pytest.fixture
def other_disk(archive):
    here = archive.home.path.stat().st_dev
    for place in (Path("/dev/shm"), Path("/var/tmp"), Path.home()):
        if place.is_dir() and place.stat().st_dev != here:
            with tempfile.TemporaryDirectory(dir=place) as folder:
                yield Path(folder)
            return
    pytest.skip("There is no second file system.")


def test_package_page_keeps_tape_words_under_storage_detail(archive, browse_as):
    package = archive.deposit({"a.bin": noise(200_000)})
    page = browse_as(Visitor("archivist"))

    def first_screen():
        page.goto(f"/packages/{package.id}/")
        words = page.locator("main").inner_text()
        assert not TAPE_WORDS.findall(words), words
        assert not [each for each in Cartridge.objects.all() if each.barcode in words]
        return words

    assert "Waiting to be written to storage" in first_screen()
    archive.flush()
    words = first_screen()
    assert "One tape." in words
    assert "Six tapes, of which any two can be lost." in words
    assert "Version 1 was written to storage at remote, read back and matched." in words
    flip(archive.strips(package, "remote")[0])
    archive.audit(repair=False)
    assert "The copy at remote is damaged. There was a silent error" in first_screen()

    for summary in page.get_by_text("Storage detail").all():
        summary.click()
    for detail in ("stripe 4+2", "in container", *archive.barcodes(package, "remote")):
        assert detail in page.locator("main").inner_text()


def test_first_steps_stay_until_each_is_done(archive, browse_as, other_disk):
    admin = Visitor("admin")
    page = browse_as(admin)
    steps = page.get_by_role("region", name="First steps")

    def states():
        page.goto("/")
        return steps.locator(".badge").all_inner_texts()

    assert states() == ["To do"] * 4
    archive.deposit({"a.txt": b"a"})
    assert states() == ["Done", "To do", "To do", "To do"]

    add_site("annex", VirtualStock(cartridges=2), other_disk / "annex")
    assert states()[1] == "To do"  # no policy puts a copy there yet
    change_policy(
        Caller(None), Policy.objects.get(), ["primary:single", "remote:stripe:4+2", "annex:single"]
    )
    assert states() == ["Done", "Done", "To do", "To do"]

    archive.configure(f'[backup]\npath = "{other_disk}/backups"\n[mail]\nhost = "127.0.0.1"\n')
    assert states() == ["Done", "Done", "Done", "To do"]
    expect(steps).to_contain_text("no admin or archivist has an e-mail address")

    admin.user.email = "keeper@example.org"
    admin.user.save()
    assert states() == []
    expect(page.get_by_role("heading", name="What needs you")).to_be_visible()


@pytest.mark.parametrize(
    ("role", "names"), [("archivist", ["deposit"]), ("depositor", ["deposit"]), ("auditor", [])]
)
def test_each_role_gets_only_the_steps_that_it_can_take(archive, role, names):
    visitor = Visitor(role, *["default"] * (role == "depositor"))

    assert [
        step["name"] for step in visitor.get("/api/v1/dashboard/").json()["first_steps"]
    ] == names
    assert ("First steps" in visitor.get("/").text) == bool(names)
