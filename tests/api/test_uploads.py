"""tus 1.0, and the deposits that its uploads become."""

import hashlib
import os
from base64 import b64encode
from datetime import timedelta

import pytest
from django.test import Client
from django.utils import timezone

from preservation.catalogue.models import Deposit, Job, Package, ResumableUpload
from preservation.ingest import resumable_uploads, tasks, uploads
from preservation.ingest.locations import incoming_folder
from tests.api.test_deposits import RECORD
from tests.ingest.spools import contents, spooled
from tests.visitors import Visitor, upload, work

URL = "/api/v1/uploads/"
TUS = {"Tus-Resumable": "1.0.0"}


@pytest.fixture
def depositor(archive):
    return Visitor("depositor", "maps")


def create(client, length, headers=None, **metadata):
    pairs = {"filename": "chart.txt", "family": "maps"} | metadata
    header = ",".join(f"{key} {b64encode(text.encode()).decode()}" for key, text in pairs.items())
    own = {"Upload-Length": str(length), "Upload-Metadata": header}
    return client.post(URL, headers=TUS | own | (headers or {}))


def patch(client, url, offset, body, headers=None, kind="application/offset+octet-stream"):
    headers = TUS | {"Upload-Offset": str(offset)} | (headers or {})
    return client.generic("PATCH", url, body, CONTENT_TYPE=kind, headers=headers)


def sha1(content):
    return {"Upload-Checksum": f"sha1 {b64encode(hashlib.sha1(content).digest()).decode()}"}


def test_pieces_become_one_deposit_however_often_the_last_is_sent(archive):
    depositor = Visitor("depositor", "maps")
    url = create(depositor, 6)["Location"]
    assert "Deposit-Id" not in patch(depositor, url, 0, b"abc", sha1(b"abc"))

    last = patch(depositor, url, 3, b"def")
    work()

    assert patch(depositor, url, 3, b"def").status_code == 409
    assert patch(depositor, url, 6, b"")["Deposit-Id"] == last["Deposit-Id"]
    assert depositor.get(url).json()["deposit"] == last["Deposit-Id"]
    assert contents(Deposit.objects.get(id=last["Deposit-Id"])) == {"chart.txt": b"abcdef"}
    assert Deposit.objects.count() == 1


def test_empty_file_is_a_deposit_at_once(depositor):
    deposit = Deposit.objects.get(id=create(depositor, 0)["Deposit-Id"])
    work()
    assert contents(deposit) == {"chart.txt": b""}


def test_anyone_may_ask_what_is_supported(archive):
    assert Client().options(URL)["Tus-Extension"] == "creation,checksum,termination,expiration"


def test_refused_piece_changes_nothing(depositor):
    url = create(depositor, 3)["Location"]

    refusals = [
        patch(depositor, url, 0, b"xyz", sha1(b"abc")),
        patch(depositor, url, 0, b"xyz", {"Upload-Checksum": "crc7 AA=="}),
        patch(depositor, url, 0, b"xyz", {"Tus-Resumable": "0.2.2"}),
        patch(depositor, url, 0, b"xyz", kind="text/plain"),
        patch(depositor, url, 1, b"yz"),
        patch(depositor, url, 0, b"wxyz"),
    ]

    assert [answer.status_code for answer in refusals] == [460, 400, 412, 415, 409, 413]
    assert depositor.head(url, headers=TUS)["Upload-Offset"] == "0"
    patch(depositor, url, 0, b"abc")
    work()
    assert contents(Deposit.objects.get()) == {"chart.txt": b"abc"}


def test_bad_beginning_keeps_nothing(depositor):
    refusals = [
        *(create(depositor, length) for length in ("", -1, 10**30)),
        *(create(depositor, 1, filename=name) for name in ("", "../a", "a\0", "n" * 300)),
        create(depositor, 1, family="a\0"),
        create(depositor, 1, {"Upload-Metadata": "filename ?"}),
    ]

    assert {answer.status_code for answer in refusals} == {400}
    assert create(depositor, 1, family="default").status_code == 404
    assert create(depositor, 10**17).status_code == 503
    assert (spooled(), ResumableUpload.objects.count()) == ([], 0)


def test_upload_is_private_to_its_owner(depositor):
    url, admin = create(depositor, 1)["Location"], Visitor("admin")

    answers = admin.head(url, headers=TUS), patch(admin, url, 0, b"a"), admin.delete(url)

    assert [answer.status_code for answer in answers] == [404] * 3
    assert admin.get(URL).json()["results"] == []


def test_session_needs_its_csrf_token(depositor):
    browser = Client(enforce_csrf_checks=True)
    browser.force_login(depositor.user)
    assert create(browser, 1).status_code == 403


def test_later_request_takes_over_from_one_that_stalled(depositor):
    url = create(depositor, 4)["Location"]

    def stalling():
        yield b"xx"
        patch(depositor, url, 0, b"abc")
        yield b"xx"

    with pytest.raises(resumable_uploads.WrongOffset):
        resumable_uploads.append(ResumableUpload.objects.get(), 0, stalling())
    patch(depositor, url, 3, b"d")
    work()
    assert contents(Deposit.objects.get()) == {"chart.txt": b"abcd"}


def test_death_while_finishing_leaves_the_last_piece_to_be_sent_again(depositor, monkeypatch):
    url, enter = create(depositor, 1)["Location"], uploads.save_and_queue

    def dying(deposit):
        enter(deposit)
        raise SystemExit

    with monkeypatch.context() as patched, pytest.raises(SystemExit):
        patched.setattr(uploads, "save_and_queue", dying)
        resumable_uploads.append(ResumableUpload.objects.get(), 0, [b"a"])

    assert patch(depositor, url, 0, b"a").status_code == 204
    assert Deposit.objects.count() == Job.objects.count() == 1


def test_only_terminated_and_expired_uploads_are_removed(depositor):
    ended, expired, slow = (create(depositor, 9, filename=name).json()["id"] for name in "abc")
    override = TUS | {"X-HTTP-Method-Override": "DELETE"}
    assert depositor.post(f"{URL}{ended}/", headers=override).status_code == 204
    ResumableUpload.objects.filter(id=expired).update(expires_at=timezone.now() - timedelta(1))
    os.utime(incoming_folder(slow), (0, 0))
    assert depositor.head(f"{URL}{expired}/", headers=TUS).status_code == 404

    tasks.clean_up_uploads()

    assert spooled("incoming") == [each.name for each in ResumableUpload.objects.all()] == ["c"]
    assert set(spooled()) == {f"{slow}.draft", "c"}


def test_same_key_makes_one_deposit(depositor):
    first, second = (create(depositor, 0, {"Idempotency-Key": "1"}) for _ in range(2))
    assert first["Deposit-Id"] == second["Deposit-Id"]
    assert spooled("incoming") == ["chart.txt"] and len(spooled("acknowledged")) == 1


def test_held_upload_waits_for_its_description(depositor):
    made = create(depositor, 1, hold="")

    def finish():
        form = {"upload": made.json()["id"], "metadata": upload("dc.xml", RECORD)}
        return depositor.post("/api/v1/deposits/", form)

    assert finish().status_code == 400
    assert "Deposit-Id" not in patch(depositor, made["Location"], 0, b"a")
    assert finish().json()["id"] == finish().json()["id"]
    work()
    assert Package.objects.get().title == "Tides"
