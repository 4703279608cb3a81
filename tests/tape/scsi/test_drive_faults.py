"""An archive whose drives are reset or break loses nothing, and blames no cartridge."""

import pytest

from preservation.catalogue.models import Cartridge, Finding, Site
from tests.archives import noise
from tests.services import flush
from tests.tape.scsi import fake_drive as scsi
from tests.tape.scsi.fake_library import FakeLibrary

FILES = {"scan.tif": noise(1_500_000)}


@pytest.fixture
def archive(new_archive):
    return new_archive(scheme="2+1", cartridges=6)


@pytest.fixture
def drives(archive, monkeypatch):
    """Every site's library is a scripted one, with the same barcodes and serials."""
    drives = []
    for site in Site.objects.all():
        virtual = archive.library(site.name)
        serials = [drive.serial for drive in virtual.drives()][:2]
        fake = FakeLibrary(list(virtual.inventory()), serials, name=site.name).plug_in(monkeypatch)
        Site.objects.filter(pk=site.pk).update(library=fake.as_site())
        drives.append(fake.drives)
    return drives


def assert_sound(archive, *packages):
    for package in packages:
        assert archive.restored(package) == FILES
    assert not Cartridge.objects.filter(suspect=True).exists()
    assert set(Cartridge.objects.values_list("state", flat=True)) <= {"blank", "open"}


@pytest.mark.long
@pytest.mark.parametrize(
    ("opcode", "skip"),
    [(scsi.WRITE, 1), (scsi.WRITE, 3), (scsi.FILEMARKS, 3), (scsi.FILEMARKS, 5), (scsi.READ, 4)],
)
def test_reset_during_a_flush_only_delays_it(archive, drives, opcode, skip):
    resets = []
    for first, _ in drives:
        first.before(opcode, lambda drive=first: resets.append(drive.reset()), skip)
    assert_sound(archive, archive.preserve(FILES), archive.preserve(FILES))
    assert len(resets) == len(drives)


@pytest.mark.long
def test_broken_drives_leave_the_package_waiting_until_they_are_mended(archive, drives):
    for drive in drives[0]:
        drive.always[scsi.WRITE] = scsi.HARDWARE_ERROR
    package = archive.deposit(FILES)
    assert "hardware error" in str(flush()["unfinished"])
    assert archive.state(package) != "preserved"
    for drive in drives[0]:
        drive.always.clear()
    archive.flush()
    assert archive.state(package) == "preserved"
    assert_sound(archive, package)


def test_drive_that_breaks_in_an_audit_is_taken_out_of_service(archive, drives):
    package = archive.preserve(FILES)
    drives[0][0].always[scsi.READ] = scsi.HARDWARE_ERROR
    archive.audit()
    out = Site.objects.filter(drives__in_service=False).values_list("drives__serial", flat=True)
    assert list(out) == [drives[0][0].serial]
    assert archive.state(package) == "preserved"
    assert_sound(archive, package)


@pytest.mark.long
@pytest.mark.parametrize(
    ("opcode", "skip"),
    [
        *((scsi.WRITE, skip) for skip in (0, 1, 3)),
        *((scsi.FILEMARKS, skip) for skip in (0, 1, 2)),
        *((scsi.READ, skip) for skip in (3, 5, 8)),
    ],
)
def test_command_done_twice_in_a_flush_retires_no_cartridge(archive, drives, opcode, skip):
    for first, _ in drives:
        first.twice(opcode, skip)
    assert_sound(archive, archive.preserve(FILES), archive.preserve(FILES))
    assert not Finding.objects.exists()


@pytest.mark.parametrize("skip", [0, 1, 4, 5])
def test_read_done_twice_in_an_audit_is_no_damage(archive, drives, skip):
    package = archive.preserve(FILES)
    drives[0][0].twice(scsi.READ, skip)
    archive.audit()
    assert not Finding.objects.exists()
    assert not Site.objects.filter(drives__in_service=False).exists()
    assert_sound(archive, package)
