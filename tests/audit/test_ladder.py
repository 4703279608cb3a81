"""Gentler remedies come first, and the right party is blamed."""

import pytest

from preservation.catalogue.models import Cartridge, Drive
from preservation.units import MIB
from tests.archives import noise
from tests.services import flush

FILES = {"a.bin": noise(2 * MIB)}


def out_of_service():
    return list(Drive.objects.filter(in_service=False).values_list("site__name", "serial"))


@pytest.mark.long
def test_a_block_that_reads_at_the_second_try_is_no_damage(archive):
    (barcode,) = archive.barcodes(archive.preserve(FILES), "primary")
    archive.inject("primary", flaky_spots=[f"{barcode}/1/3"])
    assert archive.audit()["findings"] == []
    assert out_of_service() == []


@pytest.mark.long
@pytest.mark.parametrize("site", ["primary", "remote"])
@pytest.mark.parametrize("drives", [2, 6])
def test_a_drive_that_cannot_read_is_blamed_instead_of_its_cartridge(new_archive, site, drives):
    archive = new_archive(drives=drives)
    package = archive.preserve(FILES)
    archive.inject(site, blind_drives=["DRIVE01"])
    assert archive.audit()["findings"] == []
    assert out_of_service() == [(site, "DRIVE01")]
    assert not Cartridge.objects.filter(suspect=True).exists()
    assert archive.restored(archive.preserve(FILES), site=site) == archive.restored(package)


def test_a_block_that_no_drive_can_read_is_the_cartridges_fault(archive):
    package = archive.preserve(FILES)
    barcode = archive.barcodes(package, "remote")[1]
    archive.inject("remote", unreadable_spots=[f"{barcode}/1/1"])
    (finding,) = archive.audit()["findings"]
    assert (finding["cartridge"], finding["kind"], finding["repaired"]) == (
        barcode,
        "pointed",
        True,
    )
    assert out_of_service() == []


@pytest.mark.long
def test_a_set_is_rebuilt_from_its_own_parity_with_one_drive(new_archive):
    archive = new_archive(drives=1)
    packages = [archive.preserve(FILES) for _ in range(2)]
    gone = archive.barcodes(packages[0], "remote")[:2]
    archive.lose(*gone)
    with archive.offline("primary"):
        assert [f["repaired"] for f in archive.audit(site="remote")["findings"]] == [True, True]
        archive.lose(*archive.barcodes(packages[0], "remote")[-2:])
        assert [archive.restored(package) for package in packages] == [FILES, FILES]


@pytest.mark.long
def test_with_the_remote_site_offline_deposits_wait_and_then_catch_up(archive):
    earlier = archive.preserve(FILES)
    barcodes = archive.barcodes(earlier, "remote")
    with archive.offline("remote"):
        package = archive.deposit(FILES)
        assert "remote is offline" in flush()["unfinished"][0]
        assert archive.audit()["findings"] == []
        assert (archive.state(earlier), archive.state(package)) == ("preserved", "staged")
        assert package.newest_version().in_spool
    archive.flush()
    assert archive.state(package) == "preserved"
    assert archive.barcodes(earlier, "remote") == barcodes
    assert package.newest_version().copies.count() == 2
