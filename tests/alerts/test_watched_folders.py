"""What lies in a watched folder and is not preserved has an alert, until the cause is gone."""

import pytest

from preservation.actions.caller import Caller
from preservation.actions.deposits import add_folder, watch_folder
from preservation.alerts.check import check_conditions
from preservation.catalogue.models import Alert, Package, ServerFolder
from preservation.ingest import server_folders
from preservation.ingest.families import ensure_family
from preservation.ingest.server_folders import folder_named
from preservation.jobs.queue import submit
from tests.packages.unpacking.making import zip_of
from tests.visitors import work

ZIP = zip_of(("a.txt", b"chart"))


@pytest.fixture
def share(archive):
    archive.configure('[folders]\nquiet = "0s"')
    add_folder(Caller(None), "Scans", path := archive.new_folder("share"), ensure_family("maps")[0])
    return path


def alerts_after_looking():
    for _ in range(2):
        submit(server_folders.WATCH_FOLDERS)
        work()
    check_conditions()
    return {each.kind: each.title for each in Alert.objects.open() if "watched" in each.kind}


@pytest.mark.parametrize("remedy", ["corrected", "removed", "no longer watched"])
def test_rejected_item_has_an_alert_until_it_is(share, remedy):
    (share / "box.zip").write_bytes(ZIP[:-30])
    title = alerts_after_looking()["watched_item_rejected"]
    assert "“box.zip” in the watched folder Scans" in title and "truncated" in title

    if remedy == "corrected":
        (share / "box.zip").write_bytes(ZIP)
    elif remedy == "removed":
        (share / "box.zip").unlink()
    else:
        watch_folder(Caller(None), folder_named("Scans"), None)

    assert alerts_after_looking() == {}


def test_item_that_changed_after_its_deposit_has_an_alert_until_it_is_renamed(share):
    (share / "notes.txt").write_text("first")
    assert alerts_after_looking() == {}

    (share / "notes.txt").write_text("second")
    assert "“notes.txt”" in alerts_after_looking()["watched_item_changed"]
    (share / "notes.txt").rename(share / "notes 2.txt")

    assert (alerts_after_looking(), Package.objects.count()) == ({}, 2)


def test_folder_that_cannot_be_read_has_an_alert_until_it_is_back(archive, share):
    with archive.away(share):
        assert "does not exist" in alerts_after_looking()["watched_folder_unreadable"]
    assert alerts_after_looking() == {}


def test_nested_folders_from_the_first_release_have_an_alert_until_one_is_not_watched(share):
    (share / "inner").mkdir()
    add_folder(Caller(None), "Inner", share / "inner", None)
    # Release 1.0.0 allowed this.
    ServerFolder.objects.filter(name="Inner").update(watched_into=ensure_family("maps")[0])

    title = alerts_after_looking()["watched_folders_overlap"]
    assert "Inner lies inside the watched folder Scans" in title
    watch_folder(Caller(None), folder_named("Inner"), None)

    assert alerts_after_looking() == {}
