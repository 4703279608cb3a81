"""A library with drives and cartridges of two generations."""

from collections import Counter

import pytest

from preservation.catalogue.models import Audit, Cartridge, Drive, Finding, Mount, Site
from preservation.jobs import leases
from preservation.jobs.queue import reserve
from preservation.jobs.run import Run
from preservation.storage.backends import backend_of
from preservation.storage.drives import drive_queue
from preservation.storage.drives.mounting import hold_drives
from preservation.tape.errors import DriveFault
from preservation.tape.generations import generation_named
from preservation.tape.virtual.drive import VirtualDrive
from tests.archives import flip, noise
from tests.planning.migration import old_archives as old
from tests.services import flush

LTO9 = generation_named("LTO-9")


@pytest.fixture
def archive(new_archive):
    return old.found(new_archive, cartridges=3)


@pytest.fixture
def remote(archive):
    return Site.objects.get(name="remote")


def test_blanks_that_no_drive_writes_are_left_alone(archive, remote):
    archive.lose("R00003L5")
    assert backend_of(remote).add_blanks(1, generation=LTO9) == ["RA0001L9"]
    archive.deposit({"a": b"a"})

    assert "needs 3 more and there are 2" in flush()["unfinished"][0]
    assert Cartridge.objects.get(barcode="RA0001L9").capacity == 12 << 20


def test_set_of_two_generations_is_written_and_read_each_in_its_own_drives(archive, remote):
    archive.lose("R00003L5")
    backend_of(remote).add_blanks(1, generation=LTO9)
    backend_of(remote).add_drives(1, LTO9)
    files = {"a.bin": noise(40_000)}
    package = archive.preserve(files)

    mounts = archive.mounts("remote")
    assert archive.restored(package, site="remote") == files

    assert archive.mounts("remote") - mounts == {"R00001L5": 1, "R00002L5": 1, "RA0001L9": 1}
    pairs = Mount.objects.values_list("drive__generation", "cartridge__barcode")
    assert {(drive, code[-2:]) for drive, code in pairs} == {("LTO-5", "L5"), ("LTO-9", "L9")}


def test_cartridge_that_no_drive_reads_is_not_blamed(archive, remote):
    package = archive.preserve({"a": b"a"})
    backend_of(remote).add_drives(1, LTO9)
    Drive.objects.filter(site=remote, generation="LTO-5").update(in_service=False)

    result, _ = archive.restore(package, site="remote")

    assert "no drive in service that reads LTO-5" in str(result)
    assert archive.state(package) == "preserved" and not Cartridge.objects.filter(suspect=True)


FILES = {"a.bin": noise(900_000)}


def mixed_set(new_archive, layout):
    """A 2+1 copy whose first member is the only cartridge that needs an LTO-5 drive."""
    archive = old.found(new_archive, cartridges=3, layout=layout)
    remote = Site.objects.get(name="remote")
    archive.lose("R00002L5", "R00003L5")
    backend_of(remote).add_blanks(2, generation=LTO9)
    backend_of(remote).add_drives(2, LTO9)
    package = archive.preserve(FILES)
    Drive.objects.filter(site=remote, generation="LTO-5").update(in_service=False)
    return archive, package


@pytest.mark.long
@pytest.mark.parametrize("layout", ["stripe", "parallel", "vertical"])
def test_parity_stands_in_for_a_member_that_no_drive_reads(new_archive, layout):
    archive, package = mixed_set(new_archive, layout)

    assert archive.restored(package, site="remote") == FILES

    assert archive.state(package) == "preserved" and not Finding.objects.exists()
    assert not Cartridge.objects.filter(missing=True, files__gt=0).exists()


def test_member_that_no_drive_reads_is_named_when_parity_falls_short(new_archive):
    archive, package = mixed_set(new_archive, "stripe")
    archive.lose("RA0001L9")

    result, _ = archive.restore(package, site="remote")

    assert "no drive in service that reads LTO-5" in result["failed"][0]["reason"]
    assert [finding.cartridge.barcode for finding in Finding.objects.all()] == ["RA0001L9"]


def test_audit_without_a_member_is_no_pass_but_reports_damage_on_the_others(new_archive):
    archive, package = mixed_set(new_archive, "stripe")
    flip(archive.strips(package, "remote")[1])

    result = archive.audit(site="remote", repair=False)

    assert "no drive in service that reads LTO-5" in result["unfinished"][0]
    assert (result["copies"], Audit.objects.get().state) == (0, "unfinished")
    assert [finding["cartridge"] for finding in result["findings"]] == ["RA0001L9"]


def test_parity_stands_in_for_a_member_with_which_every_drive_fails(archive, monkeypatch):
    package, read = archive.preserve(FILES), VirtualDrive.read

    def fail_with_one(drive, size=None):
        if drive.contents() == "R00001L5":
            raise DriveFault(drive.serial, "reports a hardware error")
        return read(drive, size)

    monkeypatch.setattr(VirtualDrive, "read", fail_with_one)

    assert archive.restored(package, site="remote") == FILES
    assert "hardware error" in archive.audit(site="remote")["unfinished"][0]
    assert archive.state(package) == "preserved" and not Finding.objects.exists()


def test_audit_passes_over_blanks_that_no_drive_reads(archive, remote):
    backend_of(remote).add_blanks(1, generation=LTO9)
    backend_of(remote).add_drives(1, LTO9)
    Drive.objects.filter(site=remote, generation="LTO-5").update(in_service=False)

    assert archive.audit(site="remote")["unfinished"] == []
    assert archive.mounts("remote") == Counter(["RA0001L9"])


def test_set_that_no_drive_reads_does_not_keep_others_from_their_audit(archive, remote):
    archive.preserve({"a": b"a"})
    backend_of(remote).add_blanks(3, generation=LTO9)
    backend_of(remote).add_drives(1, LTO9)
    archive.preserve({"b": b"b"}, family="newer")
    Drive.objects.filter(site=remote, generation="LTO-5").update(in_service=False)

    result = archive.audit(site="remote")

    assert result["copies"] == 1
    assert "no drive in service that reads LTO-5" in result["unfinished"][0]


def test_drive_that_only_reads_a_generation_is_not_given_it_to_write(archive, remote):
    backend_of(remote).add_drives(3, generation_named("LTO-7"))
    run = Run(reserve("flush"))

    with hold_drives(run, remote, ["R00001L5"], 6) as deck:
        assert len(deck.drives) == 6
    with hold_drives(run, remote, ["R00001L5"], 6, writing=True) as deck:
        assert [drive.generation.name for drive in deck.drives] == ["LTO-5"] * 3


def test_job_does_not_queue_behind_one_that_wants_other_drives(archive, remote, monkeypatch):
    backend_of(remote).add_blanks(1, generation=LTO9)
    backend_of(remote).add_drives(1, LTO9)
    earlier, later = Run(reserve("flush")), Run(reserve("flush"))
    wants = {
        **drive_queue.lease_purpose(earlier, ["R00001L5"], 1),
        "among": ["DRIVE01"],
        "since": 0,
    }
    monkeypatch.setattr(leases, "pause", lambda run: pytest.fail("It had to wait."))

    with (
        drive_queue.in_queue(earlier, remote, wants),
        hold_drives(later, remote, ["RA0001L9"], 1) as deck,
    ):
        assert [drive.serial for drive in deck.drives] == ["DRIVE04"]
