from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import timedelta

import pytest
from django.db import connection
from django.db.models import F

from preservation.audit import read_sets
from preservation.audit.due_sets import set_deadlines
from preservation.audit.tasks import audit_when_due
from preservation.catalogue.models import (
    Audit,
    AuditDay,
    CartridgeSet,
    Copy,
    Family,
    Job,
    Record,
    Site,
)
from preservation.jobs import leases, run
from preservation.jobs.runner import run_now
from preservation.storage.operations.tasks import watch_libraries
from preservation.storage.reading import verify
from preservation.storage.upkeep.tasks import upkeep_when_due
from preservation.tape.virtual.drive import VirtualDrive
from preservation.units import MIB
from tests.archives import flip, noise
from tests.cli.shell import eventually
from tests.services import set_schedule
from tests.visitors import work

pytestmark = pytest.mark.long

FILES = {"a.bin": noise(MIB)}


def age(days, **which):
    CartridgeSet.objects.filter(**which).update(created_at=F("created_at") - timedelta(days=days))


def tick():
    audit_when_due()
    work()


def site(name):
    return Site.objects.get(name=name)


def audited():
    audits = Audit.objects.order_by("pk")
    return list(audits.values_list("site__name", "set__family__name", "state"))


@pytest.fixture
def three_rounds(archive, monkeypatch):
    monkeypatch.setattr(verify, "LARGEST_ROUND", 1)
    packages = [archive.preserve(FILES) for _ in range(3)]
    age(170, target__site__name="primary")
    return packages


def test_a_set_is_read_before_its_interval_ends_and_not_sooner(archive):
    package = archive.preserve(FILES)
    flip(archive.strips(package, "remote")[0])
    age(100)
    tick()
    assert audited() == []
    age(50)
    tick()
    tick()
    assert sorted(audited()) == [(name, "default", "finished") for name in ("primary", "remote")]
    assert Audit.objects.get(site__name="remote").findings.get().repaired_at
    assert archive.audit()["findings"] == []


def test_a_family_can_have_its_own_interval_at_one_site(archive):
    for name in ("maps", "films"):
        archive.preserve(FILES, family=name)
    set_schedule(site("remote"), Family.objects.get(name="maps"), interval=timedelta(days=10))
    age(11)
    assert [standing.overdue for standing in set_deadlines(site("remote"))] == [True, False]
    tick()
    assert audited() == [("remote", "maps", "finished")]


def test_suspect_media_come_first_and_then_the_most_overdue(archive):
    archive.configure("[audit]\ndrives = 1")  # with more, all three would begin at once
    packages = {name: archive.preserve(FILES, family=name) for name in ("old", "older", "bad")}
    age(200, family__name="old", target__site__name="primary")
    age(300, family__name="older", target__site__name="primary")
    flip(archive.strips(packages["bad"], "primary")[0])
    archive.restored(packages["bad"])
    tick()
    assert [family for _, family, _ in audited()] == ["bad", "older", "old"]


def test_a_cartridge_that_an_inventory_misses_is_rebuilt(archive):
    package = archive.preserve(FILES)
    gone = archive.barcodes(package, "remote")[2]
    archive.lose(gone)
    watch_libraries()
    work()
    tick()
    assert gone not in archive.barcodes(package, "remote")
    assert archive.state(package) == "preserved"


def test_damage_that_a_restore_meets_is_mended_in_the_background(archive):
    package = archive.preserve(FILES)
    upkeep_when_due()
    work()
    flip(archive.strips(package, "primary")[0])
    archive.restored(package)
    assert archive.state(package) == "degraded"
    upkeep_when_due()
    work()
    assert archive.state(package) == "preserved"


def test_an_audit_pauses_when_the_drive_hours_are_spent_and_goes_on_next_day(three_rounds):
    set_schedule(site("primary"), drive_hours=1e-9)
    for copies, state in [(1, "paused"), (2, "paused"), (3, "finished")]:
        tick()
        tick()
        assert Audit.objects.values_list("copies_read", "state").get() == (copies, state)
        assert set_deadlines(site("primary"))[0].due == (state == "paused")
        AuditDay.objects.all().delete()


def test_a_stopped_audit_is_no_pass_and_resumes_where_it_was(archive, three_rounds, monkeypatch):
    real, calls = read_sets.verify_copies, []

    def check_then_go_offline(*arguments):
        calls.append(arguments)
        if len(calls) != 2:
            return real(*arguments)
        with archive.offline("primary"):
            return real(*arguments)

    monkeypatch.setattr(read_sets, "verify_copies", check_then_go_offline)
    tick()
    assert Audit.objects.values_list("copies_read", "state").get() == (1, "unfinished")
    assert set_deadlines(site("primary"))[0].due
    Job.objects.filter(state="failed").delete()  # instead of waiting for the retry
    tick()
    assert Audit.objects.values_list("copies_read", "state").get() == (3, "finished")


def test_one_mount_checks_a_whole_cartridge_in_tape_order(archive, three_rounds, monkeypatch):
    (barcode,) = archive.barcodes(three_rounds[0], "primary")
    before = archive.library("primary").counts()[barcode]
    seek, places, elsewhere = VirtualDrive.seek, [], []

    def noting(drive, file, record=0, size=0):
        (places if drive.contents() == barcode else elsewhere).append((file, record))
        seek(drive, file, record, size)

    monkeypatch.setattr(VirtualDrive, "seek", noting)
    tick()
    assert (archive.library("primary").counts()[barcode] - before)["mounts"] == 1
    assert places == sorted(set(places))
    # The label, all after it, and a look for newer data: past the end, and on the first blank.
    assert {file for file, _ in places} == set(range(1 + 3 * 3 + 1))
    assert elsewhere == [(0, 0), (1, 0)]  # every mount begins with the label


def test_an_audit_gives_its_only_drive_to_a_restore_and_then_goes_on(new_archive, monkeypatch):
    archive = new_archive(drives=1)
    archive.preserve({"a.bin": noise(4 * MIB)})
    wanted = archive.preserve(FILES, family="wanted")
    monkeypatch.setattr(run, "_REPORT_EVERY", 0)
    restores, states = [], []

    def restore():
        with closing(connection):
            return archive.restored(wanted, site="primary")

    def watcher(job):
        if job.kind == "audit site" and job.progress.get("done") and not restores:
            restores.append(pool.submit(restore))
            eventually(lambda: leases.any_taken("wanted at primary"))
        elif job.kind == "audit site" and 2 * MIB < job.progress.get("done", 0) < 3 * MIB:
            states.append(restores[0].result(timeout=60))  # with the audit in mid-container

    with ThreadPoolExecutor() as pool:
        result = run_now("audit", watcher=watcher, site="primary")
    assert states[0] == FILES
    assert (result["findings"], result["unfinished"], result["copies"]) == ([], [], 2)


def test_audit_reads_everything_after_the_clock_is_put_back(archive):
    package = archive.preserve(FILES)
    archive.audit()
    ahead = timedelta(days=1)
    CartridgeSet.objects.update(audited_at=F("audited_at") + ahead)
    for model in (Copy, Record):
        model.objects.update(checked_at=F("checked_at") + ahead)
    flip(archive.strips(package, "primary")[0])

    assert [finding["site"] for finding in archive.audit()["findings"]] == ["primary"]
