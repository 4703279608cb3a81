from datetime import timedelta

import pytest

from preservation.catalogue.models import Deposit, Job, User
from preservation.errors import Rejected, Unfinished
from preservation.ingest import tasks
from preservation.ingest.uploads import receive_upload
from tests.ingest.spools import contents, spooled, work

DESCRIPTION = b'<title xmlns="http://purl.org/dc/elements/1.1/">Minutes</title>'


@pytest.mark.parametrize(
    ("sent", "title", "kept"),
    [
        (["100%.txt"], "100%.txt", ["100%.txt"]),
        (["a.txt", "sub/b.txt"], "a.txt and 1 more", ["a.txt", "sub/b.txt"]),
        (["top/a.txt", "top/sub/b.txt"], "top", ["a.txt", "sub/b.txt"]),
    ],
)
def test_upload_becomes_one_package(family, depositor, sent, title, kept):
    deposit = receive_upload([(name, [b"x", b"y"]) for name in sent], family, depositor)
    assert deposit.state == "received"
    work()
    assert contents(deposit) == dict.fromkeys(kept, b"xy")
    assert deposit.package.title == title
    assert spooled() == [f"{deposit.id}.v1.tar"]


def test_description_may_share_a_name_with_a_file(family, depositor):
    metadata = ("dc.xml", [DESCRIPTION])
    deposit = receive_upload([("dc.xml", [b"x"])], family, depositor, metadata=metadata)
    work()
    assert contents(deposit) == {"dc.xml": b"x"}
    assert deposit.package.title == "Minutes"


def test_rejected_upload_is_removed(family, depositor):
    deposit = receive_upload([("a", [b"x"])], family, depositor, metadata=("dc.xml", [b"<a>"]))
    work()
    deposit.refresh_from_db()
    assert deposit.state == "rejected"
    assert deposit.reason.startswith("dc.xml is not well-formed")
    assert spooled() == []


@pytest.mark.parametrize(
    "names",
    [[], [""], ["../a"], ["a/../b"], ["a//b"], ["a\0"], ["a", "a"], ["a", "a/b"], ["n" * 300]],
)
def test_unfit_names_are_refused_and_nothing_is_kept(family, depositor, names):
    with pytest.raises(Rejected):
        receive_upload([(name, [b"x"]) for name in names], family, depositor)
    assert not Deposit.objects.exists()
    assert spooled() == []


def test_absolute_name_is_refused(family, depositor, tmp_path):
    with pytest.raises(Rejected, match="not a plain path"):
        receive_upload([(str(tmp_path / "a"), [b"x"])], family, depositor)
    assert not (tmp_path / "a").exists()


def test_same_key_from_the_same_depositor_is_one_deposit(family, depositor):
    def send(user):
        return receive_upload([("a", [b"x"])], family, user, idempotency_key="key")

    assert send(depositor) == send(depositor) != send(User.objects.create(username="other"))
    assert Job.objects.count() == 2


def test_resend_that_overtakes_the_first_is_one_deposit(family, depositor):
    def slow():
        receive_upload([("quick", [b"x"])], family, depositor, idempotency_key="key")
        yield b"x"

    deposit = receive_upload([("slow", slow())], family, depositor, idempotency_key="key")
    assert deposit.name == "quick" and spooled() == [f"{deposit.id}.json", "quick"]


def test_upload_larger_than_the_spool_is_not_kept(archive, family, depositor):
    archive.configure("[spool]\nlimit = 10")
    with pytest.raises(Unfinished, match="spool is full"):
        receive_upload([("a", [b"x" * 8] * 2)], family, depositor)
    assert spooled() == []


def test_upload_waits_for_room_and_is_then_accepted(archive, family, depositor, monkeypatch):
    deposit = receive_upload([("a", [b"x"])], family, depositor)
    archive.configure("[spool]\nlimit = 10")
    work()
    deposit.refresh_from_db()
    assert deposit.state == "received"
    assert "spool is full" in deposit.reason

    archive.configure("")
    tasks.clean_up_uploads()
    tasks.retry_deposits()
    assert work() == []  # too soon
    monkeypatch.setattr(tasks, "RETRY_AFTER", timedelta(0))
    tasks.retry_deposits()
    tasks.retry_deposits()
    assert len(work()) == 1
    assert contents(deposit) == {"a": b"x"}
    assert deposit.reason == ""


def test_cancelled_upload_is_rejected_and_swept_away(family, depositor):
    receive_upload([("a", [b"x"])], family, depositor)
    Job.objects.update(state="cancelled")
    tasks.retry_deposits()
    tasks.clean_up_uploads()
    assert Deposit.objects.get().state == "rejected"
    assert spooled() == []
