"""Uploads that were acknowledged after the backup from which the catalogue is restored."""

import os
import shutil
from datetime import UTC, datetime
from pathlib import Path
from uuid import uuid4

import pytest

from preservation.alerts.check import check_conditions
from preservation.catalogue.models import Alert, Deposit, ResumableUpload
from preservation.ingest.families import add_family, rename_family
from preservation.ingest.locations import incoming_folder, notes_root
from preservation.ingest.tasks import clean_up_uploads
from preservation.ingest.uploads import new_upload_folder, receive_upload
from tests.api.test_uploads import create, patch
from tests.catalogues import copy_catalogue
from tests.conftest import use_home
from tests.ingest.spools import contents, spooled
from tests.services import adopt
from tests.visitors import Visitor, upload, work

DUBLIN_CORE = b'<dc xmlns:dc="http://purl.org/dc/elements/1.1/"><dc:title>Tides</dc:title></dc>'


@pytest.fixture
def back_up(archive, tmp_path):
    """Copies the catalogue, and returns the function that puts the copy back."""

    def put_back():
        copy_catalogue(tmp_path / "backup", archive.home.path)
        use_home(archive.home.path)

    def copy():
        (tmp_path / "backup").mkdir()
        copy_catalogue(archive.home.path, tmp_path / "backup")
        return put_back

    return copy


def sweep_days_later(key):
    os.utime(incoming_folder(key), (0, 0))
    clean_up_uploads()


def test_forgotten_upload_becomes_the_same_deposit_again(back_up):
    sender = Visitor("archivist")
    put_back = back_up()
    parts = {"file": upload("ä.txt", b"a"), "metadata": upload("dc.xml", DUBLIN_CORE)}
    key = sender.post("/api/v1/deposits/", parts | {"family": "default"}).json()["id"]
    put_back()
    assert sender.get(f"/api/v1/deposits/{key}/").status_code == 404

    sweep_days_later(key)
    work()

    deposit = Deposit.objects.get(pk=key)
    assert (contents(deposit), deposit.package.title) == ({"ä.txt": b"a"}, "Tides")
    assert deposit.depositor == sender.user and spooled() == [f"{key}.v1.tar"]


def test_forgotten_upload_returns_to_its_family_though_that_was_renamed(back_up):
    sender, family = Visitor("archivist"), add_family("maps")
    put_back = back_up()
    rename_family(family, "charts")
    parts = {"file": upload("a.txt", b"a"), "family": "charts"}
    key = sender.post("/api/v1/deposits/", parts).json()["id"]
    put_back()

    sweep_days_later(key)

    assert Deposit.objects.get(pk=key).family == family


def test_resumable_upload_that_the_backup_knew_half_sent_does_not_expire(back_up):
    sender = Visitor("archivist")
    made = create(sender, 2, filename="a.txt", family="default")
    put_back = back_up()
    patch(sender, made["Location"], 0, b"ab")
    put_back()
    ResumableUpload.objects.update(expires_at=datetime(2000, 1, 1, tzinfo=UTC))

    clean_up_uploads()
    work()

    assert contents(Deposit.objects.get()) == {"a.txt": b"ab"}


def test_revision_of_a_package_that_is_not_adopted_yet_is_kept_with_an_alert(archive, back_up):
    put_back = back_up()
    package = archive.deposit({"a": b"a"})
    key = receive_upload([("b", [b"b"])], package.family, None, revises=package).id
    put_back()

    sweep_days_later(key)
    check_conditions()
    assert str(package) in Alert.objects.open().get(kind="upload_unclaimed").title

    adopt()
    clean_up_uploads()
    work()
    assert Deposit.objects.get(pk=key).version == package.versions.count() == 2


def test_upload_that_was_never_acknowledged_is_removed_and_logged(archive, caplog):
    new_upload_folder(key := uuid4()).write("files", Path("a"), [b"half"])

    sweep_days_later(key)

    assert not incoming_folder(key).exists() and str(key) in caplog.text


@pytest.mark.parametrize("resumable", [False, True])
def test_forgotten_upload_of_the_first_release_is_kept_with_an_alert(back_up, resumable):
    sender = Visitor("archivist")
    made = resumable and create(sender, 2, filename="a.txt", family="default")
    put_back = back_up()
    if made:
        patch(sender, made["Location"], 0, b"ab")
    else:
        sender.post("/api/v1/deposits/", {"file": upload("a.txt", b"ab"), "family": "default"})
    key = Deposit.objects.get().id
    shutil.rmtree(notes_root())  # which that release did not write
    put_back()
    ResumableUpload.objects.update(expires_at=datetime(2000, 1, 1, tzinfo=UTC))

    sweep_days_later(key)
    check_conditions()

    assert (incoming_folder(key) / "files/a.txt").read_bytes() == b"ab"
    assert str(incoming_folder(key)) in Alert.objects.open().get(kind="upload_unclaimed").advice
    shutil.rmtree(incoming_folder(key))
    check_conditions()
    assert not Alert.objects.open().filter(kind="upload_unclaimed")
