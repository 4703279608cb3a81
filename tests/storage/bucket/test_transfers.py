import sys
from dataclasses import replace
from datetime import timedelta

import pytest

from preservation.config.current import options
from preservation.errors import WrongUsage
from preservation.storage import spool
from preservation.storage.bucket import (
    ArrivedDamaged,
    Bucket,
    BucketOffline,
    NotInBucket,
    TooLarge,
    upload,
)
from preservation.units import MIB
from tests.archives import flip, noise
from tests.ingest.test_resume import killed_after

pytestmark = pytest.mark.hosts
KEY, CONTENT = "packages/a.tar", noise(12 * MIB)


@pytest.fixture
def sent(tmp_path):
    (tmp_path / "sent").write_bytes(CONTENT)
    return tmp_path / "sent"


@pytest.fixture
def got(tmp_path):
    return tmp_path / "got"


def partials():
    return list(spool.folder("partial").iterdir())


def break_upload(bucket, gate, sent, key=KEY):
    with gate.fault(when=lambda request: request.part == 3), pytest.raises(BucketOffline):
        bucket.put(key, sent)


def break_download(bucket, gate, got):
    late = gate.fault("cut", lambda request: (request.start or 0) > 5 * MIB)
    with late, pytest.raises(BucketOffline):
        bucket.get(KEY, got)
    gate.passed.clear()


@pytest.mark.parametrize("size", [0, 1, 5 * MIB, 5 * MIB + 1])
def test_a_file_comes_back_as_it_went(bucket, sent, got, size):
    sent.write_bytes(CONTENT[:size])
    up, down = [], []
    bucket.put(KEY, sent, up.append)
    bucket.get(KEY, got, down.append)
    assert got.read_bytes() == CONTENT[:size]
    assert sum(up) == sum(down) == size
    assert (bucket.keys(""), bucket.exists(KEY), bucket.exists(KEY[:-1])) == ([KEY], True, False)
    bucket.delete(KEY)
    with pytest.raises(NotInBucket):
        bucket.get(KEY, got)


def test_a_broken_upload_sends_only_parts_that_are_missing_or_changed(bucket, gate, sent, got):
    break_upload(bucket, gate, sent)
    assert not bucket.exists(KEY)
    flip(sent, 6 * MIB)
    bucket.put(KEY, sent)
    assert gate.parts_sent() == [1, 2, 2, 3]
    bucket.get(KEY, got)
    assert got.read_bytes() == sent.read_bytes()


def test_a_broken_download_fetches_only_the_rest(bucket, gate, sent, got):
    bucket.put(KEY, sent)
    break_download(bucket, gate, got)
    kept = partials()[0].stat().st_size
    assert (kept > 5 * MIB, got.exists()) == (True, False)
    bucket.get(KEY, got)
    assert (gate.bytes_fetched(), got.read_bytes(), partials()) == (12 * MIB - kept, CONTENT, [])


def test_killed_transfers_go_on_where_they_were(bucket, gate, sent, got):
    tick = "preservation.storage.bucket.objects.ignore_progress"
    objects = sys.modules[Bucket.__module__]
    killed_after(tick, lambda: bucket.put(KEY, sent, objects.ignore_progress))
    bucket.put(KEY, sent)
    killed_after(tick, lambda: bucket.get(KEY, got, objects.ignore_progress))
    bucket.get(KEY, got)
    assert (gate.parts_sent(), gate.bytes_fetched()) == ([1, 2, 3], 12 * MIB)
    assert got.read_bytes() == CONTENT


def test_an_answer_that_breaks_off_is_asked_for_again(bucket, gate, sent, got):
    bucket.put(KEY, sent)
    cuts = [True]
    with gate.fault("cut", lambda request: request.start and cuts and cuts.pop()):
        Bucket(replace(options().bucket, attempts=2)).get(KEY, got)
    assert (cuts, got.read_bytes()) == ([], CONTENT)


def test_a_spoilt_partial_file_is_fetched_afresh(bucket, gate, sent, got):
    bucket.put(KEY, sent)
    break_download(bucket, gate, got)
    flip(partials()[0])
    bucket.get(KEY, got)
    assert got.read_bytes() == CONTENT


def test_damage_is_refused_in_both_directions(bucket, gate, spoil, sent, got):
    with gate.fault("damage", lambda request: request.part == 2), pytest.raises(ArrivedDamaged):
        bucket.put(KEY, sent)
    assert not bucket.exists(KEY)
    bucket.put(KEY, sent)
    spoil(KEY, 7 * MIB)
    with pytest.raises(ArrivedDamaged, match="SHA-256"):
        bucket.get(KEY, got)
    assert (got.exists(), partials()) == (False, [])


def test_a_sweep_takes_only_what_is_ours_and_abandoned(bucket, gate, s3, sent, got):
    def uploads():
        listed = s3.client.list_multipart_uploads(Bucket=options().bucket.name)
        return sorted(upload["Key"] for upload in listed["Uploads"])

    bucket.put(KEY, sent)
    break_download(bucket, gate, got)
    break_upload(bucket, gate, sent, "packages/b.tar")
    s3.client.create_multipart_upload(Bucket=options().bucket.name, Key="theirs")
    bucket.remove_abandoned()
    assert (len(partials()), uploads()) == (1, ["ours/packages/b.tar", "theirs"])
    bucket.remove_abandoned(timedelta(minutes=-1))
    assert (partials(), uploads()) == ([], ["theirs"])
    bucket.get(KEY, got)


def test_a_probe_leaves_nothing_and_a_missing_bucket_is_offline(bucket, s3):
    bucket.probe()
    assert s3.client.list_objects_v2(Bucket=options().bucket.name)["KeyCount"] == 0
    mistyped = Bucket(replace(options().bucket, name="mistyped"))
    for action in (mistyped.probe, lambda: mistyped.exists(KEY)):
        with pytest.raises(BucketOffline, match="NoSuchBucket"):
            action()


def test_parts_grow_to_fit_the_largest_object_and_a_larger_is_refused(bucket, sent):
    assert upload.part_size(upload.LARGEST, 64 * MIB) == 1024 * MIB
    with sent.open("wb") as file:
        file.truncate(upload.LARGEST + 1)
    with pytest.raises(TooLarge, match="smaller deposits"):
        bucket.put(KEY, sent)


def test_the_missing_extra_is_named(bucket, monkeypatch):
    monkeypatch.setitem(sys.modules, "boto3", None)
    with pytest.raises(WrongUsage, match=r"strongroom\[s3\]"):
        bucket.probe()
