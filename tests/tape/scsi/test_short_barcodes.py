"""A library that reports six characters of each barcode, and so no generation."""

import pytest

from preservation.catalogue.models import Cartridge, Site
from preservation.jobs.runner import run_now
from preservation.reports.doctor import devices
from preservation.storage.backends.libraries import take_inventory
from tests.archives import noise
from tests.tape.scsi import fake_drive as scsi
from tests.tape.scsi.scripted_site import recover_from, script_primary
from tests.tape.scsi.scripted_sites import blamed

FILES = {"scan.tif": noise(40_000)}
LTO_5, LTO_7, LTO_9 = (0x58, 1_500_000), (0x5C, 6_000_000), (0x60, 18_000_000)
TB = 10**12


@pytest.fixture
def archive(new_archive):
    return new_archive(scheme="2+1", cartridges=6)


def script(monkeypatch, media, drives):
    fake = script_primary(monkeypatch, list(media))
    for barcode, (density, megabytes) in media.items():
        fake.tapes[barcode].density, fake.tapes[barcode].megabytes = density, megabytes
    for drive, number in zip(fake.drives, drives, strict=True):
        drive.PRODUCT = f"ULT3580-TD{number}".encode().ljust(16)
    take_inventory(primary())
    return fake


def primary():
    return Site.objects.get(name="primary")


def recorded():
    return list(primary().cartridges.order_by("barcode").values_list("generation", "capacity"))


def test_drive_tells_the_generation_and_the_doctor_says_what_is_left(archive, monkeypatch):
    script(monkeypatch, {"AAA001": LTO_9, "AAA002": LTO_9}, drives=(9, 9))
    archive.preserve(FILES)
    assert recorded() == [("LTO-9", 18 * TB), ("", 1.5 * TB)]
    (check,) = devices.barcodes(primary())
    assert (check.status, "generation of AAA002," in check.detail) == ("warning", True)

    run_now("label", site="primary", barcodes=[])
    assert recorded() == [("LTO-9", 18 * TB)] * 2
    assert [check.status for check in devices.barcodes(primary())] == ["ok"]


def test_recovery_learns_the_generations_again(archive, monkeypatch, empty_catalogue):
    fake = script(monkeypatch, {"AAA001": LTO_9, "AAA002": LTO_9}, drives=(9, 9))
    archive.preserve(FILES)
    recover_from(fake, archive, empty_catalogue)
    assert recorded() == [("LTO-9", 18 * TB)] * 2


def test_cartridge_goes_only_into_a_drive_of_the_generation_that_was_told(archive, monkeypatch):
    fake = script(monkeypatch, {"AAA001": LTO_7}, drives=(7, 7))
    package = archive.preserve(FILES)
    newer, older = fake.drives
    newer.PRODUCT = b"ULT3580-TD9".ljust(16)
    for drive in fake.drives:
        drive.seen.clear()
    assert archive.restored(package, site="primary") == FILES
    assert (scsi.READ in newer.seen, scsi.READ in older.seen) == (False, True)


def test_blank_that_turns_out_too_old_to_write_is_passed_over(archive, monkeypatch):
    fake = script(monkeypatch, {"AAA001": LTO_5, "AAA002": LTO_7}, drives=(7, 7))
    assert archive.barcodes(archive.preserve(FILES), "primary") == ["AAA002"]
    assert (Cartridge.objects.get(barcode="AAA001").state, fake.tapes["AAA001"].used) == (
        "blank",
        0,
    )
    assert not any(blamed())
