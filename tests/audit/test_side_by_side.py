"""Audits that read several sets at once."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import timedelta

import pytest
from django.db import connection
from django.db.models import F

from preservation.audit import read_sets, side_by_side
from preservation.audit.due_sets import set_deadlines
from preservation.audit.overview import leading_audit
from preservation.audit.tasks import audit_when_due
from preservation.catalogue import models
from preservation.catalogue.models import Audit, AuditDay, CartridgeSet, Finding, Job, Site
from preservation.jobs import leases, run
from preservation.jobs.control import mark_cancelled, retry
from preservation.jobs.queue import reserve, submit
from preservation.jobs.runner import execute
from preservation.storage.drives.grants import NoCompatibleDrive
from preservation.tape.virtual.drive import VirtualDrive
from preservation.units import KIB
from tests.archives import flip, noise
from tests.cli.shell import eventually
from tests.services import audit, set_schedule
from tests.visitors import work

pytestmark = pytest.mark.long

FILES = {"a.bin": noise(3000)}
HUNG = 30  # seconds


@pytest.fixture
def with_sets(new_archive):
    """Makes an archive with a set at each site for each letter. Returns it and its packages."""

    def make(families, drives, **choices):
        archive = new_archive(scheme="1+1", drives=drives, **choices)
        packages = [archive.deposit(FILES, family=name) for name in families]
        archive.flush()
        return archive, packages

    return make


@pytest.fixture
def meeting(monkeypatch):
    """Makes the first read of each of so many cartridges wait until all are being read."""

    def arrange(cartridges, action=None):
        barrier, met = threading.Barrier(cartridges, action, HUNG), set()
        read = VirtualDrive.read

        def read_together(drive, *size):
            if len(met) < cartridges and drive.contents() not in met:
                met.add(drive.contents())
                barrier.wait()
            return read(drive, *size)

        monkeypatch.setattr(VirtualDrive, "read", read_together)
        return met

    return arrange


def primary():
    return Site.objects.get(name="primary")


def make_due():
    sets = CartridgeSet.objects.filter(target__site=primary())
    sets.update(created_at=F("created_at") - timedelta(days=170))


def tick():
    audit_when_due()
    work()


def audits():
    return sorted(Audit.objects.values_list("state", "copies_read"))


def parts():
    return Job.objects.filter(kind="audit sets")


def test_four_sets_are_read_in_four_drives_at_once(with_sets, meeting):
    archive, packages = with_sets("abcd", drives=4)
    flip(damaged := archive.strips(packages[2], "primary")[0])
    before, met = archive.mounts("primary"), meeting(4)

    result = audit(site="primary", repair=False)

    assert len(met) == 4
    assert [finding["cartridge"] for finding in result["findings"]] == [damaged.parent.name]
    assert (result["copies"], result["unfinished"]) == (4, [])
    assert result["mounts"] == (archive.mounts("primary") - before).total() == 4 + 1  # a blank


def test_the_schedule_reads_sets_at_once_and_counts_all_their_hours(with_sets, meeting):
    with_sets("abc", drives=3)
    make_due()
    met = meeting(3)
    tick()

    assert len(met) == 3
    assert audits() == [("finished", 1)] * 3
    assert not any(each.due for each in set_deadlines(primary()))
    assert AuditDay.objects.filter(drive_seconds__gt=0).count() == 3


@pytest.mark.parametrize(
    ("site", "options"), [("remote", ""), ("primary", "[audit]\ndrives = 1")], ids=["wide", "limit"]
)
def test_sets_take_turns_if_the_drives_do_not_suffice_for_two(with_sets, site, options):
    with_sets("ab", drives=3, options=options)
    assert audit(site=site)["copies"] == 2
    assert not parts()


@pytest.mark.parametrize(
    "choices",
    [
        {"layout": "stripe"},
        {"layout": "parallel"},
        {"layout": "vertical", "formation": "single-family"},
    ],
    ids=lambda choices: choices["layout"],
)
def test_every_layout_is_read_once_with_drives_for_two_sets(new_archive, choices):
    archive = new_archive(scheme="2+1", drives=7, **choices)
    packages = [archive.deposit(FILES, family=name) for name in "abc"]
    archive.flush()
    flip(damaged := archive.strips(packages[1], "remote")[0])
    before = archive.mounts("remote")

    result = audit(site="remote", repair=False)

    assert len(parts()) >= 2
    assert [finding["cartridge"] for finding in result["findings"]] == [damaged.parent.name]
    assert (result["copies"], result["unfinished"]) == (3, [])
    assert (archive.mounts("remote") - before)[damaged.parent.name] == 1


def test_a_set_that_lacks_drives_or_a_cartridge_is_overtaken(new_archive, monkeypatch):
    new_archive(scheme="1+1", drives=4)
    cartridges = {"wide": {1, 2, 3}, "too wide": {4, 5}, "sharing": {3}, "narrow": {6}}
    needs = {name: side_by_side._Needs(name, its, len(its)) for name, its in cartridges.items()}
    monkeypatch.setattr(side_by_side._Needs, "of", needs.get)
    begun, together = [], threading.Barrier(2, timeout=HUNG)

    def read(reader, name, at_once):
        begun.append(name)
        if name in ("wide", "narrow"):
            together.wait()

    def job(run):
        side_by_side.read_side_by_side(run, primary(), list(needs), read)
        return {}

    assert execute(reserve("reading"), handler=job).error == ""
    assert ({*begun[:2]}, {*begun[2:]}) == ({"wide", "narrow"}, {"too wide", "sharing"})


def test_sets_side_by_side_overrun_the_budget_no_more_than_one_set_does(with_sets):
    with_sets("abc", drives=3)
    make_due()
    set_schedule(primary(), drive_hours=1e-12)
    for days in (1, 2, 3):
        tick()
        assert audits().count(("finished", 1)) == days
        AuditDay.objects.all().delete()


def test_a_set_that_cannot_be_read_is_no_pass_and_holds_back_no_other(with_sets, monkeypatch):
    archive, packages = with_sets("abc", drives=1)
    (unread,), verify = archive.barcodes(packages[0], "primary"), read_sets.verify_copies

    def all_but_one(run, site, copies, *others):
        if copies[0].version.package == packages[0]:
            raise NoCompatibleDrive(site, unread, writing=False)
        verify(run, site, copies, *others)

    monkeypatch.setattr(read_sets, "verify_copies", all_but_one)
    make_due()
    tick()

    assert audits() == [("finished", 1), ("finished", 1), ("unfinished", 0)]
    assert unread in Job.objects.get(kind="scheduled audit").error
    assert leading_audit(primary()).state == "unfinished"


def test_a_cancelled_audit_is_no_pass_and_goes_on_when_tried_again(with_sets, meeting):
    with_sets("abc", drives=2)
    job = submit("audit", site="primary")
    meeting(2, lambda: mark_cancelled(job, "keeper"))
    work()
    assert audits() == [("unfinished", 0)]
    assert [part.state for part in parts()] == ["cancelled"] * 2
    assert not CartridgeSet.objects.exclude(audited_at=None)

    job.refresh_from_db()
    retry(job)
    work()
    assert audits() == [("finished", 3)]


def test_an_audit_in_every_drive_gives_one_to_a_restore(with_sets, meeting, monkeypatch):
    archive, packages = with_sets("abc", drives=2)
    monkeypatch.setattr(run, "_REPORT_EVERY", -1)
    restores, verify = [], read_sets.verify_copies

    def restore():
        with closing(connection):
            return archive.restored(packages[2], site="primary")

    def ask():
        restores.append(pool.submit(restore))
        eventually(lambda: leases.any_taken("wanted at primary"))

    def verify_and_wait(*arguments):
        verify(*arguments)
        restores[0].result(HUNG)  # before the third set's turn

    monkeypatch.setattr(read_sets, "verify_copies", verify_and_wait)
    meeting(2, ask)
    with ThreadPoolExecutor() as pool:
        result = audit(site="primary")

    assert restores[0].result() == FILES
    assert (result["copies"], result["findings"], result["unfinished"]) == (3, [], [])


@pytest.fixture
def second_drive_busy(meeting, monkeypatch):
    """Keeps DRIVE02 at its first read until the set in DRIVE01 has been tried once."""
    tried, read, verify = threading.Event(), VirtualDrive.read, read_sets.verify_copies

    def read_later(drive, *size):
        assert drive.serial != "DRIVE02" or tried.wait(HUNG)
        return read(drive, *size)

    def verify_and_tell(*arguments):
        try:
            verify(*arguments)
        finally:
            tried.set()

    def arrange():
        monkeypatch.setattr(VirtualDrive, "read", read_later)
        monkeypatch.setattr(read_sets, "verify_copies", verify_and_tell)
        meeting(2)

    return arrange


def test_a_bad_drive_is_blamed_though_the_audit_has_every_drive(with_sets, second_drive_busy):
    archive, _ = with_sets("ab", drives=2)
    archive.inject("primary", blind_drives=["DRIVE01"])
    second_drive_busy()
    result = audit(site="primary")

    assert (result["copies"], result["findings"], result["unfinished"]) == (2, [], [])
    assert [drive.serial for drive in primary().drives.filter(in_service=False)] == ["DRIVE01"]


def test_swapped_barcodes_are_no_damage_though_both_are_being_read(with_sets, second_drive_busy):
    archive, packages = with_sets("ab", drives=2)
    archive.swap(*(archive.barcodes(package, "primary")[0] for package in packages))
    second_drive_busy()
    result = audit(site="primary", repair=False)

    assert (result["copies"], result["findings"], result["unfinished"]) == (2, [], [])
    assert not Finding.objects.exists()


@pytest.fixture
def one_container_on_three_sets(new_archive):
    options = '[tape]\nblock_size = "32K"'
    archive = new_archive(scheme="2+1", drives=3, cartridge_size=768 * KIB, options=options)
    packages = [archive.deposit({"a.bin": noise(130 * KIB, seed)}) for seed in range(7)]
    archive.flush()
    assert CartridgeSet.objects.filter(target__site=primary()).count() == 3
    return archive, packages


def test_sets_that_share_a_container_are_read_at_once_and_each_copy_once(
    one_container_on_three_sets, meeting
):
    met = meeting(3)
    result = audit(site="primary")

    assert len(met) == 3
    assert (result["copies"], result["findings"], result["unfinished"]) == (7, [], [])
    assert not models.Record.objects.filter(cartridge__site=primary(), checked_at=None)


def test_a_damaged_index_is_repaired_whichever_set_is_read_first(one_container_on_three_sets):
    archive, packages = one_container_on_three_sets
    last = models.Record.objects.filter(cartridge__site=primary()).exclude(group=None).latest("pk")
    flip(archive.cartridge(last.cartridge.barcode) / f"{last.file:06}")
    for _ in range(2):
        audit(site="primary", repair=False)
    described = models.Copy.objects.filter(container__pieces__group=last.group)
    assert {copy.state for copy in described} == {"damaged"}

    audit(site="primary")
    assert not Finding.objects.filter(repaired_at=None)
    assert {archive.state(package) for package in packages} == {"preserved"}
