"""A prepared download that changes in the spool gives no wrong byte, and is prepared again."""

import io
import os
import shutil
import tarfile
import zipfile

import pytest
from django.urls import reverse

from preservation.access import recalls
from preservation.access.restore import RestoreRequest
from preservation.alerts.check import check_conditions
from preservation.catalogue.models import Alert, Recall
from preservation.errors import StrongroomError
from preservation.units import MIB
from tests.archives import flip, noise
from tests.lifecycle import delete
from tests.services import acknowledge
from tests.visitors import Visitor, work

FILES = {"large": noise(3 * MIB + 5), "a small one": b"small"}


class Prepared:
    def __init__(self, archive):
        self.client, self.package = Visitor("admin"), archive.deposit(FILES)
        self.client.post(reverse("recall-start", args=[self.package.id]))
        self.recall = Recall.objects.get()
        self.bag = recalls.folder_of(self.recall) / str(self.package.id)
        self.large = self.bag / "data/objects/large"

    def url(self, what, space=""):
        if what in FILES:
            file = self.package.newest_version().files.get(path=f"data/objects/{what}")
            return reverse(f"{space}recall-file", args=[self.recall.id, self.package.id, file.id])
        route, kind = what.split(".")
        package = [self.package.id] * (route == "bag")
        return reverse(f"{space}recall-{route}", args=[self.recall.id, *package, kind])

    def get(self, what, space="", **headers):
        return self.client.get(self.url(what, space), headers=headers)

    @property
    def state(self):
        return Recall.objects.get().state


@pytest.fixture
def queued(archive):
    return Prepared(archive)


@pytest.fixture
def prepared(queued):
    work()
    return queued


def until_broken_off(answer):
    received = bytearray()
    with pytest.raises(StrongroomError):
        for block in answer.streaming_content:
            received += block
    assert len(received) < int(answer["Content-Length"])
    return bytes(received)


@pytest.mark.parametrize(
    ("what", "space"), [("large", ""), ("large", "api:"), ("bag.zip", ""), ("all.tar", "api:")]
)
def test_download_stops_before_a_wrong_byte_and_can_be_resumed(prepared, what, space):
    first = prepared.get(what, space)
    whole, tag = first.getvalue(), first["ETag"]
    flip(prepared.large, 2 * MIB + 7)

    start = until_broken_off(prepared.get(what, space))

    assert whole.startswith(start)
    assert (prepared.state, prepared.get(what, space).status_code) == ("queued", 503)
    work()
    rest = prepared.get(what, space, Range=f"bytes={len(start)}-", **{"If-Range": tag})
    assert (rest.status_code, start + rest.getvalue()) == (206, whole)


def test_range_is_refused_only_if_it_meets_the_altered_block(prepared):
    flip(prepared.large, 2 * MIB + 7)

    sound = prepared.get("large", Range=f"bytes={MIB - 2}-{MIB + 2}")
    assert sound.getvalue() == FILES["large"][MIB - 2 : MIB + 3]
    altered = prepared.get("large", "api:", Range=f"bytes={2 * MIB + 7}-{2 * MIB + 7}")

    assert altered.status_code == 503
    assert "data/objects/large no longer matches" in altered.json()["error"]["message"]
    event = prepared.package.events.get(outcome="failure")
    assert event.type == "dissemination" and "data/objects/large" in event.detail


def replace(make):
    return lambda path: (path.unlink(), make(path))


HARMS = {
    "changed": flip,
    "emptied": lambda path: os.truncate(path, 0),
    "removed": os.unlink,
    "a pipe": replace(os.mkfifo),
    "a link": replace(lambda path: path.symlink_to("large")),
    "its bag removed": lambda path: shutil.rmtree(path.parents[2]),
}


@pytest.mark.parametrize("harm", HARMS)
def test_fault_at_the_start_is_an_error_and_the_right_bytes_follow(prepared, harm):
    HARMS[harm](prepared.large.with_name("a small one"))

    assert prepared.get("a small one").status_code == 503
    work()
    assert prepared.get("a small one").getvalue() == b"small"


@pytest.mark.parametrize(
    ("suffix", "edit"),
    [
        ("members", lambda text: text.replace("a small one", "a smell one")),
        ("members", lambda text: "".join(text.splitlines(keepends=True)[:-1])),
        ("seal", lambda text: "x"),
    ],
    ids=["a name", "a line lost", "its seal"],
)
def test_altered_listing_makes_no_wrong_tar(prepared, suffix, edit):
    whole = prepared.get("bag.tar").getvalue()
    path = prepared.bag.with_suffix(f".{suffix}")
    path.write_text(edit(path.read_text()))

    assert prepared.get("bag.tar").status_code == 503
    work()
    assert prepared.get("bag.tar").getvalue() == whole


@pytest.mark.parametrize("what", ["large", "bag.zip"])
def test_download_prepared_without_digests_is_checked_when_it_is_fetched(prepared, what):
    def forget_digests():
        for path in prepared.bag.parent.glob("*.*"):
            if path.suffix != ".members":
                path.unlink()

    forget_digests()
    body = prepared.get(what).getvalue()
    if what != "large":
        body = zipfile.ZipFile(io.BytesIO(body)).read(f"{prepared.package}/data/objects/large")
    assert body == FILES["large"]

    forget_digests()
    flip(prepared.large, 3 * MIB)
    assert prepared.get(what).status_code == 503


@pytest.mark.long
def test_cache_shares_the_altered_file_and_does_not_give_it_again(archive, queued):
    archive.flush()
    work()
    assert queued.large.stat().st_nlink == 2
    flip(queued.large, 0)

    assert queued.get("large").status_code == 503
    work()
    assert queued.get("large").getvalue() == FILES["large"]


def test_file_that_changes_while_it_is_prepared_is_not_offered(queued, monkeypatch):
    conclude = RestoreRequest.conclude
    monkeypatch.setattr(RestoreRequest, "conclude", lambda *a: (conclude(*a), flip(queued.large)))

    work()

    assert (queued.state, queued.get("bag.zip").status_code) == ("failed", 404)
    assert "data/objects/large" in Recall.objects.get().failures[0]["reason"]


def test_stray_file_is_left_out_of_the_tar(queued, monkeypatch):
    conclude, stray = RestoreRequest.conclude, queued.bag / "stray"
    monkeypatch.setattr(RestoreRequest, "conclude", lambda *a: (conclude(*a), stray.touch()))

    work()

    names = tarfile.open(fileobj=io.BytesIO(queued.get("bag.tar").getvalue())).getnames()  # noqa: SIM115
    assert f"{queued.package}/bagit.txt" in names and f"{queued.package}/stray" not in names


def test_deletion_during_a_download_is_not_taken_for_damage(prepared):
    answer = prepared.get("bag.tar")
    delete(prepared.package)

    until_broken_off(answer)

    assert Recall.objects.get().altered_at is None


def test_each_alteration_is_a_notice_and_shows_on_the_page(prepared):
    for _ in range(2):
        flip(prepared.large, 0)
        prepared.get("large")
        page = prepared.client.get(reverse("recall", args=[prepared.recall.id])).text
        work()
        check_conditions()

        alert = Alert.objects.open().get(kind="download_altered")
        assert "data/objects/large" in alert.title and "data/objects/large no longer" in page
        acknowledge(alert.pk)
        check_conditions()
        assert not Alert.objects.open().filter(kind="download_altered").exists()
