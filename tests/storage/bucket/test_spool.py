import shutil
from types import SimpleNamespace

import pytest
from django.db import connection

from preservation.catalogue.models import Container, Deposit, Family, File, Package, Version
from preservation.errors import Unfinished
from preservation.ingest.description_revisions import redescribe
from preservation.ingest.uploads import receive_upload
from preservation.ingest.versions import discard_unrecorded
from preservation.jobs.runner import run_now
from preservation.packages.descriptions.description import Description
from preservation.storage import spool
from preservation.storage.bucket import Bucket, configured_bucket
from preservation.storage.upkeep.tasks import tidy_bucket_when_due
from preservation.units import MIB
from tests.archives import noise
from tests.ingest.spools import spooled, work
from tests.ingest.test_resume import killed_after
from tests.lifecycle import delete, revise
from tests.services import adopt, flush
from tests.storage.recovery.conftest import back_up  # noqa: F401

pytestmark = pytest.mark.hosts
FILES = {"a.bin": noise(300_000), "b.txt": b"Dear reader"}


def bags():
    return configured_bucket().keys("packages/")


def key(package, number=1):
    return f"packages/{package}.v{number}.tar"


def nothing_is_lost():
    return not File.objects.filter(lost=True).exists()


def test_versions_wait_in_the_bucket_until_they_are_on_tape(archive):
    package = archive.deposit(FILES)
    assert archive.restored(package) == FILES
    revise(archive, package, {"new": b"new"})
    redescribe(package, Description(title="Letters"))
    assert bags() == [key(package, number) for number in (1, 2, 3)]
    assert spooled("packages") == spooled("provisional") == []
    archive.flush()
    assert (archive.state(package), bags()) == ("preserved", [])
    assert archive.restored(package, site="remote") == {"new": b"new"}


def test_no_upload_holds_the_catalogue(archive, monkeypatch):
    send, locked = Bucket.send, []
    monkeypatch.setattr(
        Bucket, "send", lambda *given: locked.append(connection.in_atomic_block) or send(*given)
    )
    redescribe(archive.deposit(FILES), Description(title="Letters"))
    assert locked == [False, False]


def test_a_little_of_a_bag_is_read_without_the_rest(archive, gate):
    version = archive.deposit({"a.bin": noise(6 * MIB), "b.txt": b"Dear"}).newest_version()
    with spool.opened(version) as bag:
        bag.seek(version.files.get(path__endswith="b.txt").offset)
        assert bag.read(4) == b"Dear"
    assert gate.bytes_fetched() < MIB


def test_a_deposit_is_not_accepted_until_the_bucket_has_it(archive, gate):
    content = noise(11 * MIB)
    deposit = receive_upload([("a", [content])], Family.objects.get(), None)
    with gate.fault(when=lambda request: request.part == 3):
        assert "cannot be used just now" in work()[0].error
    assert (Deposit.objects.pending().count(), Package.objects.count(), bags()) == (1, 0, [])
    run_now("ingest", deposit=str(deposit.id))
    assert archive.restored(Package.objects.get()) == {"a": content}
    assert gate.parts_sent() == [1, 2, 3]  # it was packed again, yet its finished parts were kept


def test_a_deposit_is_accepted_if_the_bucket_has_it_and_only_the_answer_was_lost(archive, gate):
    with gate.fault("unanswered", lambda request: request.completes):
        package = archive.deposit(FILES)
    assert (bags(), archive.restored(package)) == ([key(package)], FILES)


def test_an_ingest_killed_before_its_commit_makes_one_package(archive):
    deposit = receive_upload([("a", [b"x"])], Family.objects.get(), None)
    killed_after("preservation.storage.spool.admit", work)
    assert (bags(), Package.objects.count()) == ([key(deposit.id)], 0)
    assert [job.state for job in work()] == ["done"]
    assert archive.restored(Package.objects.get()) == {"a": b"x"}


def test_an_outage_writes_nothing_off_and_spares_what_is_on_tape(archive, gate):
    safe, waiting = archive.preserve(FILES), archive.deposit(FILES)
    with gate.fault():
        assert "cannot be used just now" in flush()["unfinished"][0]
        assert "cannot be used just now" in str(archive.restore(waiting)[0])
        assert archive.restored(safe) == FILES
    assert (archive.state(waiting), nothing_is_lost()) == ("staged", True)
    archive.flush()
    assert archive.restored(waiting, site="remote") == FILES


def test_bags_that_could_not_be_removed_go_later(archive, gate):
    unwanted, kept = archive.deposit(FILES), archive.deposit(FILES)
    delete(archive.deposit(FILES))
    assert len(bags()) == 2
    with gate.fault(when=lambda request: request.method == "DELETE"):
        delete(unwanted)
        archive.flush()
    assert (archive.state(kept), len(bags())) == ("preserved", 2)
    run_now("upkeep")
    assert (bags(), spool.used()) == ([], 0)


def test_of_a_bag_damaged_in_the_bucket_only_proven_files_reach_tape(archive, spoil):
    package = archive.deposit(FILES)
    spoil(key(package), 100_000)
    flush()
    assert [str(file) for file in File.objects.filter(lost=True)] == ["a.bin"]
    assert {copy.state for copy in package.newest_version().copies.all()} == {"salvaged"}
    assert bags() == [key(package)]


def test_more_is_written_than_the_disk_holds(archive, toml, monkeypatch):
    packages = [archive.deposit({"a": noise(MIB, seed)}) for seed in range(6)]
    too_large = archive.deposit({"a": noise(5 * MIB)})

    def small_disk(path):
        taken = sum(file.stat().st_size for file in spool.folder("").glob("scratch/*/*.fetched"))
        return SimpleNamespace(free=4 * MIB - taken)

    archive.configure(f"{toml}[spool]\nkeep_free = 0")
    monkeypatch.setattr(shutil, "disk_usage", small_disk)
    for site in ("primary", "remote"):
        with pytest.raises(Unfinished, match="Give that disk more room"):
            run_now(
                "replicate", site=site, flush="", families=None, repairs_only=False, journal=False
            )
    assert {archive.state(package) for package in packages} == {"preserved"}
    assert (Container.objects.count(), bags()) == (12, [key(too_large)])


def test_what_a_backup_does_not_know_is_kept_and_adopted(archive, back_up):  # noqa: F811
    package = archive.deposit(FILES)
    go_back = back_up(archive)
    revise(archive, package, {"new": b"new"})
    go_back()
    with pytest.raises(Unfinished, match="strongroom adopt"):
        redescribe(package, Description(title="Other"))
    assert adopt()["problems"] == []
    archive.flush()
    assert archive.restored(package, site="remote") == {"new": b"new"}


def test_bags_from_before_the_bucket_are_safe_and_move_to_it(new_archive, toml):
    archive = new_archive(scheme="1+1", cartridges=8)
    package = archive.deposit(FILES)
    archive.configure(toml)
    assert (archive.restored(package), bags()) == (FILES, [])
    tidy_bucket_when_due()
    assert [job.state for job in work()] == ["done"]
    assert (spooled("packages"), bags()) == ([], [key(package)])
    archive.flush()
    assert archive.restored(package, site="remote") == FILES


def test_a_sites_host_never_takes_an_absent_bag_for_lost(archive, bucket, toml):
    bucket.delete(key(archive.deposit(FILES)))
    assert not spool.holds(Version.objects.get())
    archive.configure(f'{toml}[jobs]\nsites = ["remote"]')
    with pytest.raises(spool.BagUnavailable):
        spool.holds(Version.objects.get())


def test_a_new_catalogue_learns_of_bags_on_tape_and_in_the_bucket(archive, back_up, gate):  # noqa: F811
    go_back = back_up(archive)
    package = archive.deposit(FILES)
    with gate.fault(when=lambda request: request.method == "DELETE"):
        archive.flush()
    go_back()
    with gate.fault(), pytest.raises(Unfinished, match="cannot be used just now"):
        adopt()
    assert adopt()["problems"] == []
    assert (Version.objects.get().in_spool, bags()) == (True, [key(package)])
    archive.flush()
    assert (archive.restored(package), bags()) == (FILES, [])


@pytest.mark.parametrize("change", ["off", "prefix"])
def test_a_bag_in_a_bucket_that_the_options_no_longer_name_is_not_lost(archive, toml, change):
    package = archive.deposit(FILES)
    archive.configure("" if change == "off" else toml.replace('"ours"', '"theirs"'))
    assert "Name it under [bucket]" in flush()["unfinished"][0]
    assert "Name it under [bucket]" in str(archive.restore(package)[0])
    with pytest.raises(spool.BagUnavailable):
        spool.require_same_bucket()
    assert (archive.state(package), nothing_is_lost()) == ("staged", True)
    archive.configure(toml)
    spool.require_same_bucket()
    archive.flush()
    assert archive.restored(package, site="remote") == FILES


def test_a_bag_withdrawn_during_an_outage_is_never_adopted_and_goes_later(archive, gate):
    deposit = receive_upload([("a", [b"x"])], Family.objects.get(), None)
    killed_after("preservation.storage.spool.admit", work)
    with gate.fault():
        discard_unrecorded(deposit.id)
    assert adopt()["problems"] == []
    assert (bags(), Package.objects.count()) == ([key(deposit.id)], 0)
    run_now("tidy bucket")
    assert bags() == spooled("provisional") == []
