"""Dropping, describing and resuming, in a real browser."""

import os

import pytest
from playwright.sync_api import expect

from preservation.catalogue.models import Deposit, Package, ResumableUpload
from preservation.units import MIB
from tests.archives import files_in, noise
from tests.visitors import Visitor, upload, work


def drop(page, path):
    """As from a file manager: Chromium itself reads the folder."""
    target = page.get_by_text("Drop files or a folder here")
    target.click()  # waits for the script, and scrolls there
    box = target.bounding_box()
    data = {"items": [], "files": [str(path)], "dragOperationsMask": 1}
    session = page.context.new_cdp_session(page)
    for kind in ("dragEnter", "dragOver", "drop"):
        event = {"type": kind, "x": box["x"] + 20, "y": box["y"] + 5, "data": data}
        session.send("Input.dispatchDragEvent", event)
    expect(page.locator("[data-choices]")).to_contain_text(path.name)


def offset_of(request):
    return int(request.headers.get("upload-offset", 0))


def accepted(page):
    expect(page.get_by_text("Waiting for its turn")).to_be_visible(timeout=30_000)
    work()
    expect(page.get_by_text("Accepted.")).to_be_visible()
    return Package.objects.get()


@pytest.mark.long
def test_dropped_folder_goes_on_after_a_reload(archive, browse_as, complaints):
    page, folder = browse_as(Visitor("depositor", "maps")), archive.new_folder("Survey")
    (folder / "empty").mkdir()
    (folder / f"{'é' * 90}.txt").write_bytes(b"")
    (folder / "plate.tif").write_bytes(noise(3 * MIB))
    os.utime(folder / "plate.tif", (10**9, 10**9))
    page.goto("/deposits/")
    drop(page, folder)
    page.get_by_label("Title").fill("Tides & <currents>")
    page.get_by_label("Creators").fill("Harbour Board\nSurvey Office")
    # Only the first piece gets through.
    page.route("**/uploads/*/", lambda route: offset_of(route.request) or route.continue_())
    with page.expect_request(offset_of):
        page.get_by_role("button", name="Deposit").click()

    page.reload()
    page.unroute_all(behavior="ignoreErrors")
    expect(page.get_by_text("Survey is unfinished")).to_be_visible()
    pieces, arrived = [], ResumableUpload.objects.get().offset
    page.on("request", lambda sent: sent.method == "PATCH" and pieces.append(offset_of(sent)))
    drop(page, folder)
    page.get_by_role("button", name="Deposit").click()
    package = accepted(page)

    assert pieces[0] == arrived > 0
    assert package.title == "Tides & <currents>"
    assert package.description["creators"] == ["Harbour Board", "Survey Office"]
    bag = archive.restore(package)[1] / str(package.id)
    assert files_in(objects := bag / "data" / "objects") == files_in(folder)
    assert (objects / "empty").is_dir()
    assert (objects / "plate.tif").stat().st_mtime == 10**9
    assert list(bag.rglob("dublin-core.xml"))
    assert complaints == []


@pytest.mark.long
def test_lone_file_goes_on_after_a_dropped_connection(archive, browse_as, complaints):
    page, file = browse_as(Visitor("depositor", "maps")), archive.new_folder() / "reel.bin"
    file.write_bytes(content := noise(3 * MIB))
    os.utime(file, (10**9, 10**9))
    page.goto("/deposits/")
    page.get_by_label("Files", exact=True).set_input_files(file)
    page.route(
        "**/uploads/*/",
        lambda route: route.abort() if offset_of(route.request) else route.continue_(),
    )

    page.get_by_role("button", name="Deposit").click()
    expect(page.get_by_text("The connection was lost")).to_be_visible(timeout=30_000)
    page.unroute_all()
    package = accepted(page)

    assert archive.restored(package) == {"reel.bin": content}
    assert package.newest_version().files.deposited().get().mtime == 10**9
    assert set(complaints) == {"Failed to load resource: net::ERR_FAILED"}


def test_plain_form_takes_one_description_and_may_be_sent_twice(archive):
    depositor = Visitor("depositor", "maps")
    form = {"family": "maps", "title": "Tides", "showing": "0" * 31 + "1"}

    def send(**more):
        return depositor.post("/deposits/", form | {"file": upload("a", b"a")} | more)

    assert "not both" in send(metadata=upload("dc.xml", b"<a/>")).text
    assert send()["Location"] == send()["Location"]
    work()
    assert Deposit.objects.get().package.title == "Tides"
