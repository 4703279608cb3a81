import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest
from django.urls import reverse

from preservation.access import recalls, tasks
from preservation.catalogue.models import Package
from preservation.ingest.uploads import UploadFolder
from preservation.storage import spool
from preservation.storage.spool import cache
from preservation.units import format_size
from tests.archives import flip, noise
from tests.lifecycle import delete
from tests.recalling import ask, counted, fresh, recalled, received
from tests.visitors import Visitor, work

FILES = {"a": noise(100_000, 1), "deep/b": noise(100_000, 2), "empty": b""}


@pytest.fixture
def archive(new_archive):
    return new_archive(scheme="2+1", cartridges=6)


def mounts_for(archive, package, **choices):
    before = counted(archive, "mounts")
    recall = recalled(package, **choices)
    assert recall.state == "ready"
    recalls.expire(recall)
    return counted(archive, "mounts") - before


def cached_file(package, name):
    file = package.newest_version().files.get(path=f"data/objects/{name}")
    return spool.folder("cache") / str(package.id) / file.sha256


def several(archive, number):
    packages = [archive.deposit({"a": noise(100_000, seed)}) for seed in range(number)]
    archive.flush()
    return packages


def test_second_recall_of_a_package_or_its_file_mounts_nothing(archive):
    package = archive.preserve(FILES)

    assert [mounts_for(archive, package), mounts_for(archive, package, paths=["a"])] == [1, 0]
    again = recalled(package)
    assert (received(again, package), again.job.result["mounts"]) == (FILES, 0)
    assert again.job.result["from_cache"] == again.size


@pytest.mark.parametrize("harm", [flip, lambda path: path.write_bytes(b"short")])
def test_rotten_entry_is_replaced_from_tape(archive, harm):
    package = archive.preserve(FILES)
    mounts_for(archive, package)
    harm(cached_file(package, "a"))

    again = recalled(package)

    assert (received(again, package), again.job.result["mounts"]) == (FILES, 1)
    assert mounts_for(archive, package) == 0


def test_least_recently_used_goes_first(archive):
    one, two, three = several(archive, 3)
    archive.configure('[spool]\ncache = "250K"')

    assert [mounts_for(archive, each) for each in (one, two, one, three)] == [1, 1, 0, 1]
    assert {*cache.packages()} == {one.pk, three.pk} and 200_000 < cache.used() <= 256_000


@pytest.mark.long
def test_what_cannot_fit_is_not_kept_and_evicts_nothing(archive):
    (small,), large = several(archive, 1), archive.preserve(FILES)
    archive.configure('[spool]\ncache = "150K"')

    assert [mounts_for(archive, each) for each in (small, large, large, small)] == [1, 1, 1, 0]


def test_nothing_that_is_not_preserved_is_evicted(archive):
    harmed, sound = several(archive, 2)
    staged = archive.deposit(FILES)
    recalled(harmed, sound, staged)
    Package.objects.filter(pk=harmed.pk).update(state="degraded")

    archive.configure("[spool]\ncache = 0")
    cache.trim()

    assert cache.packages() == [harmed.pk]
    assert archive.restored(staged) == FILES


@pytest.mark.long
def test_cache_is_never_taken_for_a_copy(archive):
    package = archive.preserve(FILES)
    mounts_for(archive, package)
    assert archive.restore(package)[0]["mounts"] == 1
    archive.lose(*archive.barcodes(package, "primary"), *archive.barcodes(package, "remote"))

    archive.audit()

    assert archive.restore(package)[0]["restored"] == []
    assert received(recalled(package), package) == FILES
    assert archive.state(package) == "lost"


def test_deletion_clears_it_even_if_the_approval_is_cut_short(archive, monkeypatch):
    one, two = several(archive, 2)
    recalls.expire(recalled(one, two))

    delete(one)
    assert cache.packages() == [two.pk]
    with monkeypatch.context() as patch:
        patch.setattr("preservation.actions.retention.clear_from_disk", lambda package: None)
        delete(two)
    assert cache.packages() == [two.pk]
    tasks.tidy_cache()
    assert cache.packages() == []


@pytest.mark.parametrize("way", ["folder", "upload"])
def test_it_gives_a_deposit_the_room_that_it_needs_and_no_more(archive, monkeypatch, way):
    packages = several(archive, 3)
    for package in packages:
        mounts_for(archive, package)
    archive.configure("[spool]\nkeep_free = 0")
    disk = cache.used() + 10_000
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=disk - cache.used()))

    if way == "folder":
        archive.deposit({"new": noise(50_000)})
    else:
        UploadFolder(archive.new_folder() / "in").write("data", Path("new"), [noise(50_000)])

    assert {*cache.packages()} == {packages[1].pk, packages[2].pk}


def test_entry_that_a_kill_left_unmeasured_still_counts(archive):
    (package,) = several(archive, 1)
    mounts_for(archive, package)
    size = cache.used()
    cached_file(package, "a").with_name("size").unlink()

    assert cache.used() == size > 100_000


def test_cached_recall_does_not_wait_for_the_tape_of_others(archive):
    older, cached = several(archive, 2)
    mounts_for(archive, cached)
    slow, quick = ask(older), ask(cached)

    work()

    assert fresh(quick).job.ended_at < fresh(slow).job.ended_at
    assert (fresh(quick).job.result["mounts"], fresh(slow).job.result["mounts"]) == (0, 1)


def test_storage_page_shows_its_use_and_limit(archive):
    recalled(*several(archive, 1))

    assert f"{format_size(cache.used())} of " in Visitor("admin").get(reverse("storage")).text
