"""A spool whose disk is not mounted is offline, and nothing in it is lost."""

import shutil
from contextlib import contextmanager

import pytest
from django.urls import reverse

from preservation.actions.caller import Caller
from preservation.actions.retention import approve_deletion, request_deletion
from preservation.alerts.check import check_conditions
from preservation.catalogue.models import Alert, Deposit, Event
from preservation.errors import Unfinished
from preservation.ingest.tasks import clean_up_uploads, retry_deposits
from preservation.jobs.cleanup import clean_up_after_kills
from preservation.jobs.queue import submit
from preservation.reports.doctor.run import run_checks
from preservation.storage import spool
from preservation.storage.upkeep import tasks
from tests.archives import files_in, flip, noise
from tests.services import flush
from tests.visitors import Visitor, upload, work

FILES = {"a.bin": noise(50_000)}


@pytest.fixture
def folder(archive):
    """The spool's folder, which lies outside the home as a disk of its own does."""
    folder = archive.home.path.parent / "disk"
    archive.configure(f'[spool]\npath = "{folder}"\n')
    return folder


@contextmanager
def unmounted(archive, folder, mount_point=True):
    with archive.away(folder):
        if mount_point:
            folder.mkdir()
        yield
        if mount_point:
            folder.rmdir()  # which fails if anything was put there
        assert not folder.exists()


def as_from_1_0_0(archive, folder):
    (archive.home.path / "spool.json").unlink(missing_ok=True)
    for label in folder.glob(".*"):
        label.rmdir()


def alerts():
    check_conditions()
    return {alert.kind for alert in Alert.objects.open()}


@pytest.mark.long
@pytest.mark.parametrize(("mount_point", "labelled"), [(True, True), (False, True), (True, False)])
def test_staged_package_waits_for_its_spool(archive, folder, mount_point, labelled):
    package = archive.deposit(FILES)
    if not labelled:
        as_from_1_0_0(archive, folder)

    with unmounted(archive, folder, mount_point):
        result = flush()
        assert "The spool is offline" in result["unfinished"][0] and result["lost"] == []
        assert "The spool is offline" in archive.restore(package)[0]["failed"][0]["reason"]
        assert archive.state(package) == "staged"
        assert alerts() == {"spool_offline"}
        assert {c.name for c in run_checks(archive.home) if c.status == "failed"} == {"spool"}

    archive.flush()
    assert archive.restored(package) == FILES
    assert alerts() == set() and not Event.objects.filter(outcome="failure").exists()


def test_deposits_are_refused_even_if_nothing_waited(archive, folder):
    archive.preserve(FILES)
    sender = Visitor("archivist")

    with unmounted(archive, folder):
        with pytest.raises(Unfinished, match="The spool is offline"):
            archive.deposit(FILES)
        answer = sender.post("/api/v1/deposits/", {"file": upload("a", b"a"), "family": "default"})
        assert (answer.status_code, "The spool is offline" in answer.text) == (503, True)
        assert sender.get("/healthz").status_code == 503
        assert sender.get("/api/v1/spool/").json()["offline"]
        assert "(the spool) is offline" in sender.get(reverse("storage")).text

    assert Deposit.objects.count() == 1


@pytest.mark.long
def test_tapes_are_read_and_repaired_without_the_spool(archive, folder):
    package = archive.preserve(FILES)
    flip(archive.strips(package, "primary")[0])

    with unmounted(archive, folder):
        assert archive.restored(package) == FILES
        result = archive.audit()
        assert (result["unfinished"], archive.state(package)) == ([], "preserved")

    clean_up_after_kills()
    assert not (archive.home.path / "spool-stand-in").exists()


def test_acknowledged_upload_is_not_rejected_while_the_spool_is_away(archive, folder):
    sent = {"file": upload("a", b"a"), "family": "default"}
    key = Visitor("archivist").post("/api/v1/deposits/", sent).json()["id"]

    with unmounted(archive, folder):
        work()
        retry_deposits()
        clean_up_uploads()
        assert Deposit.objects.get().state == "received"

    submit("ingest", deposit=key)
    work()
    assert Deposit.objects.get().state == "accepted"


@pytest.mark.long
def test_scheduler_does_the_flush_that_the_spool_missed(archive, folder):
    package = archive.deposit(FILES)
    with unmounted(archive, folder):
        flush()
        tasks.watch_sites()
        work()

    tasks.watch_sites()
    work()

    assert archive.state(package) == "preserved"


def test_deletion_reaches_the_spool_when_it_is_back(archive, folder):
    package = archive.deposit(FILES)
    asker, approver = (Visitor("archivist", name=name).user for name in ("asker", "approver"))
    with unmounted(archive, folder):
        approve_deletion(
            Caller(approver), request_deletion(Caller(asker), package, "Sent in error.")
        )
        tasks.watch_spool()
    assert files_in(folder)

    tasks.watch_spool()

    assert files_in(folder) == {}


@pytest.mark.long
def test_spool_that_is_given_up_loses_only_what_is_on_no_tape(archive, folder):
    on_one_tape = archive.deposit(FILES)
    with archive.offline("remote"):
        flush()
    only_spooled, admin = archive.deposit({"b": b"b"}), Visitor("admin")

    def replace(word):
        return admin.post("/api/v1/spool/replace/", {"confirmation": word}, "application/json")

    assert "is online" in replace("spool").text
    with archive.away(folder):
        assert replace("yes").status_code == 400
        page = admin.post(reverse("spool-replace"), {"confirmation": "spool"})["Location"]
        work()
        assert "online again" in admin.get(page).text
        assert archive.state(only_spooled) == "lost"
        assert spool.used() == on_one_tape.newest_version().size
        later = archive.deposit({"c": b"c"})
        flush()
        assert archive.state(on_one_tape) == archive.state(later) == "preserved"
        shutil.rmtree(folder)

    archive.flush()  # the old disk has turned up after all
    assert archive.restored(only_spooled, site="remote") == {"b": b"b"}


def test_spool_from_before_labels_is_taken_as_it_is(archive, folder):
    package = archive.deposit(FILES)
    as_from_1_0_0(archive, folder)

    archive.flush()

    assert archive.state(package) == "preserved" and files_in(folder) == {}


def test_idle_spool_can_be_removed_from_the_home_or_given_another_path(archive):
    archive.preserve(FILES)
    shutil.rmtree(archive.home.path / "spool")
    assert spool.is_online()

    archive.configure('[spool]\npath = "elsewhere/spool"\n')
    archive.deposit(FILES)
    archive.configure("")
    assert not spool.is_online()  # the package waits in the other one
