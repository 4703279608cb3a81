"""A site writes as many families and sets at once as its drives allow."""

import threading
from contextlib import contextmanager

import pytest
from django.urls import reverse

from preservation.catalogue.models import Cartridge, CartridgeSet, Copy, Family, Job, Lease, Site
from preservation.jobs import leases
from preservation.jobs.control import mark_cancelled
from preservation.jobs.queue import reserve, submit
from preservation.jobs.run import Run
from preservation.jobs.runner import run_if_free
from preservation.storage import spool
from preservation.storage.ledger.job_names import WRITE_PART
from preservation.storage.replication.backlogs import plan_parts
from preservation.storage.replication.replicate import Replication
from preservation.storage.upkeep.flush import FLUSH
from preservation.storage.upkeep.tasks import flush_when_due
from preservation.storage.writing import write_leases
from preservation.storage.writing.sets import blanks_to_begin
from preservation.tape.virtual.drive import VirtualDrive
from tests.archives import flip, noise
from tests.jobs.rows import in_thread
from tests.services import flush, flush_if_due, replicate
from tests.visitors import Visitor

pytestmark = [pytest.mark.long, pytest.mark.both_databases]

HUNG = 20  # seconds
SPLITTING = '[tape]\nsplit_size = "40K"'
AT_ONCE = '[tape]\nflush_age = "0s"'


@pytest.fixture
def at_first_sync(monkeypatch):
    """Calls a function when each of a site's cartridges is first synced, in the drive's thread."""

    def call(site, action):
        sync, synced = VirtualDrive.sync, set()

        def hooked(drive):
            if drive._library.name == site and drive.contents() not in synced:
                synced.add(drive.contents())
                action(drive.contents())
            sync(drive)

        monkeypatch.setattr(VirtualDrive, "sync", hooked)

    return call


@pytest.fixture
def together(at_first_sync):
    """Fails the writes to a site's first cartridges, unless that many are under way at once."""

    def require(site, cartridges):
        barrier, arrivals = threading.Barrier(cartridges, timeout=HUNG), iter(range(cartridges))
        at_first_sync(site, lambda _: next(arrivals, None) is None or barrier.wait())

    return require


@pytest.fixture
def held_up(at_first_sync):
    """Runs a job in a thread, and keeps its first write at the primary site from ending."""

    @contextmanager
    def holding_up(job):
        began, may_end = threading.Event(), threading.Event()

        def wait(barcode):
            if not began.is_set():
                began.set()
                assert may_end.wait(HUNG)

        at_first_sync("primary", wait)
        running = in_thread(job)
        try:
            assert began.wait(HUNG)
            yield running
        finally:
            may_end.set()
            running.result(HUNG)

    return holding_up


def one_each(archive, families, size=3000):
    return [archive.deposit({"file.bin": noise(size, name)}, family=name) for name in families]


def backlog(archive, packages):
    return [archive.deposit({"file.bin": noise(30_000, number)}) for number in range(packages)]


def primary():
    return Site.objects.get(name="primary")


def used_at(site):
    return Cartridge.objects.filter(site__name=site, files__gt=0)


def states(archive, packages):
    return {archive.state(package) for package in packages}


def test_families_are_written_at_once_each_to_a_blank_of_its_own(new_archive, together):
    archive = new_archive(scheme="2+1", drives=3)
    packages = one_each(archive, "abc")
    together("primary", 3)
    archive.flush()
    assert states(archive, packages) == {"preserved"}
    assert len({code for each in packages for code in archive.barcodes(each, "primary")}) == 3
    assert not Lease.objects.all()


def test_writing_at_once_costs_no_mount_and_all_are_counted(new_archive):
    archive = new_archive(scheme="1+1", drives=6)
    one_each(archive, "abc")
    result = archive.flush()
    counts = [
        each for site in ("primary", "remote") for each in archive.library(site).counts().values()
    ]
    assert result["mounts"] == sum(each["mounts"] for each in counts) == 9
    assert result["syncs"] == sum(each["syncs"] for each in counts) == 18
    assert not any(archive.library("primary").inventory().values())


@pytest.mark.parametrize("formation", ["single-family", "multi-family", "immediate"])
def test_families_that_defer_parity_are_written_at_once(new_archive, together, formation):
    archive = new_archive(scheme="2+1", layout="vertical", formation=formation)
    packages = one_each(archive, "abc")
    together("remote", 3)
    archive.flush()
    archive.lose(archive.strips(packages[0], "remote")[0].parent.name)
    for name, package in zip("abc", packages, strict=True):
        assert archive.restored(package, site="remote") == {"file.bin": noise(3000, name)}


@pytest.mark.parametrize("limit", ["option", "service", "disk"])
def test_site_with_room_for_one_write_makes_no_parts(new_archive, monkeypatch, limit):
    archive = new_archive(scheme="1+1", drives=2)
    packages = one_each(archive, "ab", size=200_000)
    if limit == "option":
        archive.configure("[tape]\nwrite_drives = 1")
    elif limit == "service":
        primary().drives.filter(serial="DRIVE02").update(in_service=False)
    else:  # each repair needs too much of it to share
        archive.flush()
        Job.objects.all().delete()
        for package in packages:
            flip(archive.strips(package, "primary")[0])
        archive.audit(repair=False)
        monkeypatch.setattr(spool, "free_disk", lambda: 800_000)
    archive.flush()
    assert states(archive, packages) == {"preserved"}
    assert not Job.objects.filter(kind=WRITE_PART)


def test_last_blank_goes_to_one_family_and_the_others_part_says_why_it_failed(new_archive):
    archive = new_archive(scheme="1+1", drives=2, cartridges=4)
    for blank in primary().cartridges.all()[1:]:
        archive.lose(blank.barcode)
    packages = one_each(archive, "ab")
    (problem,) = flush()["unfinished"]
    assert "too few blank" in problem
    assert states(archive, packages) == {"preserved", "staged"}
    parts = Job.objects.filter(kind=WRITE_PART)
    assert {(job.state, job.error) for job in parts} == {("done", ""), ("failed", problem)}


def test_read_back_waits_for_a_second_drive_before_it_blames_a_cartridge(
    new_archive, at_first_sync, monkeypatch
):
    archive = new_archive(scheme="1+1", drives=2)
    packages, waits = one_each(archive, "ab"), threading.Event()
    library, pause = archive.library("primary"), leases.pause

    def break_a_drive():
        archive.inject("primary", blind_drives=["DRIVE01"])
        monkeypatch.setattr(leases, "pause", lambda run: (waits.set(), pause(run)))

    both_writing = threading.Barrier(2, break_a_drive, HUNG)

    def keep_the_sound_drive(barcode):
        if leases.pause is not pause:
            return
        both_writing.wait()
        if library.inventory()[barcode] == "DRIVE02":
            waits.wait(HUNG)

    at_first_sync("primary", keep_the_sound_drive)
    assert replicate([primary()])["unfinished"] == []
    assert not Cartridge.objects.filter(suspect=True)
    assert [drive.serial for drive in primary().drives.filter(in_service=False)] == ["DRIVE01"]
    assert [package.versions.get().copies.get().state for package in packages] == ["sound"] * 2


def test_pages_name_the_family_of_each_part(new_archive):
    archive = new_archive(scheme="1+1", drives=2)
    one_each(archive, ["letters", "maps"])
    archive.flush()
    part, admin = Job.objects.get(arguments__part="maps"), Visitor("admin")
    assert "maps" in admin.get(reverse("job", args=[part.pk])).text
    whole = admin.get(reverse("job", args=[part.parent_id])).text
    assert whole.count("Write a storage family") == 2
    assert "letters" in whole


def test_cancelling_a_flush_stops_every_part(new_archive, at_first_sync):
    archive = new_archive(scheme="1+1", drives=2)
    packages, job = one_each(archive, "ab"), submit(FLUSH)

    def cancel():
        in_thread(mark_cancelled, job, "admin").result()

    both_writing = threading.Barrier(2, cancel, HUNG)
    at_first_sync("primary", lambda _: both_writing.wait())
    assert run_if_free(job.pk).state == "cancelled"
    assert [part.state for part in Job.objects.filter(kind=WRITE_PART)] == ["cancelled"] * 2
    assert not Lease.objects.all()
    archive.flush()
    assert states(archive, packages) == {"preserved"}


def test_large_backlog_of_one_family_goes_to_several_sets_at_once(new_archive, together):
    archive = new_archive(scheme="2+1", options=SPLITTING)
    packages = backlog(archive, 6)
    together("primary", 3)
    archive.flush()
    assert states(archive, packages) == {"preserved"}
    barcodes = [code for package in packages for code in archive.barcodes(package, "primary")]
    assert [barcodes.count(code) for code in set(barcodes)] == [2, 2, 2]
    assert used_at("remote").count() == 3  # whose drives take one set
    family = Family.objects.get()
    assert blanks_to_begin(family.pk, family.policy.targets.get(site=primary())) == 0


def test_sets_that_a_backlog_opened_are_filled_before_any_other_is_opened(new_archive, together):
    archive = new_archive(scheme="1+1", options=SPLITTING)
    backlog(archive, 4)
    together("primary", 2)
    archive.flush()
    backlog(archive, 4)
    archive.flush()
    small = archive.preserve({"small.txt": b"small"})
    oldest, _ = CartridgeSet.objects.filter(target__site=primary())
    assert archive.barcodes(small, "primary") == [oldest.cartridges.get().barcode]


@pytest.mark.parametrize("lack", ["bytes", "blanks"])
def test_backlog_keeps_to_one_set_if_it_is_small_or_blanks_are_few(new_archive, lack):
    choices = {"options": SPLITTING, "cartridges": 2} if lack == "blanks" else {}
    archive = new_archive(scheme="1+1", **choices)
    if lack == "blanks":  # the other family needs the second
        one_each(archive, "a")
    packages = backlog(archive, 4)
    assert replicate([primary()])["unfinished"] == []
    assert len({code for each in packages for code in archive.barcodes(each, "primary")}) == 1


def test_due_family_does_not_wait_for_anothers_long_write(new_archive, held_up):
    archive = new_archive(scheme="1+1", drives=4, options=AT_ONCE)
    (slow,) = one_each(archive, "a")
    flush_when_due()
    with held_up(lambda: run_if_free(Job.objects.get(kind=FLUSH).pk)):
        (quick,) = one_each(archive, "b")
        flush_when_due()
        flush_when_due()
        second = Job.objects.get(kind=FLUSH, state="queued")
        assert run_if_free(second.pk).state == "done"
        assert (archive.state(slow), archive.state(quick)) == ("staged", "preserved")
    assert archive.state(slow) == "preserved"


def test_flush_that_joins_begins_with_the_families_that_are_free(new_archive, held_up):
    archive = new_archive(scheme="1+1", drives=3, options=AT_ONCE)
    one_each(archive, "a")
    with held_up(flush_if_due):
        one_each(archive, "b")
        work = [
            Replication(None, each, each.policy.targets.get(site=primary()))
            for each in Family.objects.filter(name__in=["a", "b"]).order_by("name")
        ]
        assert [str(part) for part in plan_parts(primary(), work, Copy.objects.none(), 3)] == [
            "b",
            "a",
        ]


def test_two_flushes_never_write_one_family_at_once(new_archive, held_up, monkeypatch):
    archive = new_archive(scheme="1+1", drives=4, options=AT_ONCE)
    (package,), waits = one_each(archive, "a"), threading.Event()
    pause = leases.pause

    def note_the_wait(run):
        if run.job.arguments.get("site") == "primary":
            waits.set()
        pause(run)

    monkeypatch.setattr(leases, "pause", note_the_wait)
    with held_up(flush_if_due):
        assert not write_leases.try_exclusive(Run(reserve("erase")), primary())
        second = in_thread(flush_if_due)
        assert waits.wait(HUNG)
    assert second.result(HUNG)["unfinished"] == []
    assert archive.state(package) == "preserved"
    assert package.versions.get().copies.count() == 2


@pytest.mark.parametrize("layout", ["stripe", "vertical"])
def test_families_get_blanks_in_order_however_slow_the_first_is(new_archive, monkeypatch, layout):
    archive = new_archive(scheme="1+1", layout=layout, drives=4)
    packages, begin = one_each(archive, "ab"), Replication.begin

    def slowly(replication, spared):
        threading.Event().wait(0.5 if replication.family.name == "a" else 0)
        begin(replication, spared)

    monkeypatch.setattr(Replication, "begin", slowly)
    archive.flush()
    for site in ("primary", "remote"):
        first, second = (archive.barcodes(package, site) for package in packages)
        assert first < second
