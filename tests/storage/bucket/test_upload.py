"""Servers that copy an upload's parts at leisure, and what happens to the catalogue meanwhile."""

from dataclasses import replace
from datetime import timedelta

import pytest
from django.db import connection

from preservation.catalogue.models import Deposit, Family, Package, Version
from preservation.config.current import options
from preservation.errors import Unfinished
from preservation.ingest.description_revisions import redescribe
from preservation.ingest.uploads import receive_upload
from preservation.ingest.versions import discard_unrecorded
from preservation.jobs.runner import run_now
from preservation.packages.descriptions.description import Description
from preservation.storage.bucket import Bucket, BucketOffline, configured_bucket
from preservation.storage.bucket.connection import Connection
from preservation.storage.bucket.upload import Upload
from tests.ingest.spools import spooled, work
from tests.lifecycle import delete
from tests.services import adopt

pytestmark = pytest.mark.hosts
KEY, FILES = "packages/a.tar", {"a": b"x"}


def bags():
    return configured_bucket().keys("packages/")


def completes(request):
    return request.completes


@pytest.fixture
def file(tmp_path):
    def holding(content):
        (tmp_path / "sent").write_bytes(content)
        return tmp_path / "sent"

    return holding


@pytest.fixture
def after_finishing(monkeypatch):
    def arrange(action):
        def finish_and_act(*given):
            monkeypatch.setattr(Upload, "finish", finish)
            finish(*given)
            action()

        finish = Upload.finish
        monkeypatch.setattr(Upload, "finish", finish_and_act)

    return arrange


@pytest.mark.parametrize("fault", ["early success", "early NoSuchUpload"])
@pytest.mark.parametrize("earlier", [None, b"old", b"older"])
def test_a_put_returns_only_when_the_object_is_there(bucket, gate, file, fault, earlier):
    if earlier:
        bucket.put(KEY, file(earlier))
    with gate.fault(fault, completes):
        bucket.put(KEY, file(b"new"), lambda count: count or gate.finish_copying())
    assert bucket.open(KEY).read() == b"new"


def test_an_object_with_an_unforeseen_etag_is_proved_by_reading_it(bucket, gate, file, monkeypatch):
    monkeypatch.setattr(Upload, "_usual_tag", lambda upload: "")
    with gate.fault("unanswered", completes):
        bucket.put(KEY, file(b"new"))
    assert gate.bytes_fetched() == 3


def test_a_deposit_waits_for_its_object_and_a_late_one_is_no_obstacle(archive, toml, gate):
    archive.configure(f'{toml}timeout = "2s"')
    deposit = receive_upload([("a", [b"x"])], Family.objects.get(), None)
    with gate.fault("early success", completes):
        assert "has not appeared in the bucket" in work()[0].error
    assert (Deposit.objects.pending().count(), Package.objects.count()) == (1, 0)
    archive.configure(toml)
    run_now("tidy bucket")
    gate.finish_copying()
    assert (adopt()["problems"], Package.objects.count(), len(bags())) == ([], 0, 1)
    run_now("ingest", deposit=str(deposit.id))
    assert archive.restored(Package.objects.get()) == FILES
    assert spooled("provisional") == []


def test_the_bucket_is_never_asked_while_a_version_is_recorded(new_archive, toml, monkeypatch):
    archive, explained, locked = new_archive(scheme="1+1", cartridges=8), Connection._explained, []
    archive.deposit(FILES)
    archive.configure(toml)
    monkeypatch.setattr(
        Connection,
        "_explained",
        lambda *given: locked.append(connection.in_atomic_block) or explained(*given),
    )
    run_now("tidy bucket")
    redescribe(archive.deposit(FILES), Description(title="Letters"))
    assert ({*locked}, len(bags())) == ({False}, 3)


def test_a_bag_withdrawn_before_its_commit_is_not_recorded(archive, after_finishing):
    package = archive.deposit(FILES)
    after_finishing(lambda: discard_unrecorded(package.pk))
    with pytest.raises(Unfinished, match="withdrawn on its way"):
        redescribe(package, Description(title="Letters"))
    assert (Version.objects.count(), len(bags())) == (1, 1)
    redescribe(package, Description(title="Letters"))
    assert len(bags()) == 2


def test_a_bag_on_its_way_in_is_not_adopted(archive, after_finishing):
    seen = []
    after_finishing(lambda: seen.append((adopt()["problems"], Version.objects.count())))
    assert archive.restored(archive.deposit(FILES)) == FILES
    assert seen == [([], 0)]


def test_a_package_deleted_during_its_move_leaves_no_bag(new_archive, toml, monkeypatch):
    archive, finish = new_archive(scheme="1+1", cartridges=8), Upload.finish
    package = archive.deposit(FILES)
    archive.configure(toml)
    monkeypatch.setattr(Upload, "finish", lambda *given: (delete(package), finish(*given)))
    run_now("tidy bucket")
    assert bags() == []


def test_a_holder_that_was_replaced_cannot_finish_over_its_successor(archive, s3, file):
    bucket = Bucket(replace(options().bucket, timeout=timedelta(seconds=2)))
    stale = bucket.send(KEY, file(b"old"))
    s3.client.create_multipart_upload(Bucket=options().bucket.name, Key=f"ours/{KEY}")
    bucket.put(KEY, file(b"new"))
    with pytest.raises(BucketOffline):
        stale.finish()
    assert bucket.open(KEY).read() == b"new"


def test_a_sweep_finds_uploads_on_a_server_that_lists_them_by_whole_key(bucket, gate, s3, file):
    def left():
        place = {"Bucket": options().bucket.name}
        uploads = s3.client.list_multipart_uploads(**place).get("Uploads", ())
        return len(uploads), s3.client.list_objects_v2(**place)["KeyCount"]

    bucket.send(KEY, file(b"abandoned"))
    with gate.fault("no uploads", lambda request: request.uploads_under.endswith("/")):
        bucket.remove_abandoned()
        assert left()[0] == 1
        bucket.remove_abandoned(timedelta(minutes=-1))
    assert left() == (0, 0)
