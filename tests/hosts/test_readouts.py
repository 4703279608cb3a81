"""Both ends of a read-out in one process, through a real S3 server."""

import pytest

from preservation.catalogue.models import Job, JobState
from preservation.jobs.runner import execute
from preservation.storage.bucket import Bucket, configured_bucket
from preservation.storage.reading import fetch, remote_reads
from tests.archives import flip, noise
from tests.jobs.rows import in_thread
from tests.recalling import ask, received
from tests.s3 import bucket_toml
from tests.visitors import work

pytestmark = pytest.mark.hosts

FILES = {"scan.bin": noise(2_500_000)}


@pytest.fixture
def package(archive, s3, monkeypatch):
    """Every read of it is a read-out, in small parcels, run by another thread."""
    package = archive.preserve(FILES)
    archive.configure(bucket_toml(s3.new_bucket()))
    follow = remote_reads.follow

    def follow_thread(job, watcher):
        sender = in_thread(execute, Job.objects.get(pk=job.pk))
        follow(job, watcher)
        sender.result()

    monkeypatch.setattr(fetch, "is_here", lambda site: False)
    monkeypatch.setattr(remote_reads, "follow", follow_thread)
    monkeypatch.setattr(remote_reads, "CHUNK_SIZE", 200_000)
    return package


def test_a_read_out_tells_of_mounts_and_corrections(archive, package):
    flip(archive.strips(package, "remote")[2], 10)
    result, _ = archive.restore(package, site="remote")
    assert result["failed"] == []
    assert result["corrected"] == {"pointed": 0, "unpointed": 1}
    assert result["mounts"] == Job.objects.get(kind=remote_reads.READ_OUT).progress["mounts"] > 0
    assert archive.state(package) == "degraded"


def test_parity_from_another_host_is_solved_with_the_primarys_sound_bytes(archive, package):
    flip(*archive.strips(package, "primary"), 5000)
    archive.lose(*(strip.parent.name for strip in archive.strips(package, "remote")[:3]))
    assert archive.restored(package) == FILES
    assert Job.objects.filter(kind=remote_reads.READ_OUT, arguments__strips=True).exists()


def test_one_read_out_serves_two_recalls_of_the_same_copy(package):
    recalls = [ask(package, by=name) for name in ("one", "two")]
    work()
    assert [received(recall, package) for recall in recalls] == [FILES, FILES]
    assert Job.objects.filter(kind=remote_reads.READ_OUT).count() == 1


def test_the_sender_stays_only_a_few_parcels_ahead(archive, package, monkeypatch):
    held, put = [], Bucket.put

    def counting_put(bucket, key, path):
        put(bucket, key, path)
        held.append(len(bucket.keys("readouts/")))

    monkeypatch.setattr(Bucket, "put", counting_put)
    monkeypatch.setattr(remote_reads, "MOST_AHEAD", 1)
    assert archive.restored(package) == FILES
    assert len(held) > 5
    assert max(held) <= 1
    assert configured_bucket().keys("readouts/") == []


def test_parcels_are_swept_once_nobody_waits_for_them(archive, package, tmp_path):
    archive.restored(package)
    job = Job.objects.get(kind=remote_reads.READ_OUT)
    (tmp_path / "parcel").write_bytes(b"left behind")
    configured_bucket().put(key := f"readouts/{job.pk}/1.0", tmp_path / "parcel")
    asker = Job.objects.filter(pk=job.parent_id)
    asker.update(state=JobState.RUNNING)
    remote_reads.remove_abandoned_chunks()
    assert configured_bucket().keys("readouts/") == [key]
    asker.update(attempts=2)
    remote_reads.remove_abandoned_chunks()
    assert configured_bucket().keys("readouts/") == []
