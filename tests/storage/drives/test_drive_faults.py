"""Drives that read nothing are blamed, and the cartridges in them are not."""

import pytest

from preservation.alerts.check import check_conditions
from preservation.catalogue.models import Alert, Cartridge, Drive, Finding, Mount
from preservation.jobs.runner import run_now
from tests.archives import noise
from tests.services import flush

pytestmark = pytest.mark.long

FILES = {"a.bin": noise(600_000)}
ALL = ["DRIVE01", "DRIVE02", "DRIVE03"]


def alerts(kind):
    check_conditions()
    return sorted(Alert.objects.open().filter(kind=kind).values_list("subject", flat=True))


def suspects():
    return [each.barcode for each in Cartridge.objects.filter(suspect=True)]


def written(site):
    return Cartridge.objects.filter(site__name=site, files__gt=0).count()


@pytest.mark.parametrize(
    ("layout", "drives"), [("stripe", 3), ("stripe", 1), ("parallel", 2), ("vertical", 3)]
)
def test_no_cartridge_is_blamed_when_every_drive_is_blind(new_archive, layout, drives):
    archive = new_archive(scheme="2+1", cartridges=8, layout=layout, drives=drives)
    package = archive.preserve(FILES)
    before = written("remote")
    archive.inject("remote", blind_drives=ALL)

    for _ in range(2):
        result = archive.audit()
        assert "could read nothing of" in result["unfinished"][0]

    assert not Finding.objects.exists() and not Mount.objects.filter(hard_errors__gt=0).exists()
    assert (suspects(), written("remote")) == ([], before)
    assert len(alerts("drive_out_of_service")) == drives - 1
    assert len(alerts("drive_reads_nothing")) == 1
    assert archive.restored(package) == FILES

    archive.inject("remote")
    assert archive.audit()["unfinished"] == []
    assert (alerts("drive_reads_nothing"), archive.state(package)) == ([], "preserved")


@pytest.mark.parametrize("family", ["default", "other"], ids=["appending", "on blanks"])
@pytest.mark.parametrize("drives", [1, 3])
def test_flushes_with_blind_drives_use_up_no_blanks(new_archive, family, drives):
    archive = new_archive(scheme="2+1", cartridges=12, drives=drives)
    archive.preserve(FILES)
    archive.inject("remote", blind_drives=ALL)
    package = archive.deposit(FILES, family=family)

    for _ in range(2):
        assert "could read nothing of" in flush()["unfinished"][0]

    assert (suspects(), archive.state(package)) == ([], "staged")
    archive.inject("remote")
    archive.flush()
    assert archive.state(package) == "preserved"
    assert written("remote") == (3 if family == "default" else 6)


@pytest.mark.parametrize("work", ["audit", "flush"])
def test_work_goes_on_in_the_one_drive_that_reads(new_archive, work):
    archive = new_archive(scheme="2+1", cartridges=8)
    archive.preserve(FILES)
    archive.inject("remote", blind_drives=ALL[:2])

    if work == "flush":
        archive.preserve(FILES)
    assert archive.audit()["unfinished"] == []

    assert not Finding.objects.exists() and suspects() == []
    assert [drive.serial for drive in Drive.objects.filter(in_service=False)] == ALL[:2]


def test_only_cartridge_of_a_site_is_cleared_by_the_audit_that_reads_it(new_archive):
    archive = new_archive(scheme="2+1", cartridges=8)
    package = archive.preserve(FILES)
    archive.inject("primary", blind_drives=ALL)
    archive.audit()
    assert (suspects(), written("primary")) == (["P00001L9"], 2)

    archive.inject("primary")

    assert archive.audit()["unfinished"] == []
    assert (suspects(), archive.state(package)) == ([], "preserved")


def test_dead_cartridges_are_blamed_once_the_drive_has_another_to_read(new_archive):
    archive = new_archive(scheme="2+1", cartridges=8)
    package = archive.preserve(FILES)
    dead = archive.barcodes(package, "remote")
    spots = [f"{code}/{file}/{n}" for code in dead for file in range(5) for n in range(5)]
    archive.inject("remote", unreadable_spots=spots)
    assert archive.audit()["unfinished"]

    run_now("label", site="remote", barcodes=["R00008L9"])
    result = archive.audit()

    assert {found["cartridge"]: found["repaired"] for found in result["findings"]} == dict.fromkeys(
        dead, True
    )
    assert (suspects(), alerts("drive_reads_nothing")) == (dead, [])
