"""From a virtual library's wear, through its drives' reports, to what is done about it."""

import os

import pytest

from preservation.catalogue.models import Cartridge, Cleaner, Drive, Finding, Job, Mount, Site
from preservation.errors import Unfinished
from preservation.jobs.runner import run_now
from preservation.storage.operations.sites import set_drive
from tests.health.tending import (
    FILES,
    alerts,
    cartridge,
    out_of_service,
    review,
    set_wear,
    shelf_of_families,
    verdict,
    wait,
)

pytestmark = pytest.mark.long

# The simulated wear is seeded by drive and cartridge, so threads must not choose which meet.
ONE_AT_A_TIME = "[tape]\nwrite_drives = 1\n[audit]\ndrives = 1"


@pytest.fixture
def archive(new_archive):
    """Six cartridges at the primary site, which have been read well in both its drives."""
    archive = new_archive(scheme="2+1", cartridges=24, drives=2, options=ONE_AT_A_TIME)
    set_wear(archive)
    archive.held = shelf_of_families(archive, 6)
    for serial in ("DRIVE01", "DRIVE02"):
        audit_in(archive, serial)
    return archive


def audit_in(archive, serial):
    others = Drive.objects.filter(site__name="primary", in_service=True).exclude(serial=serial)
    resting = Drive.objects.filter(pk__in=[drive.pk for drive in others])
    resting.update(in_service=False)
    archive.audit(site="primary")
    resting.update(in_service=True)


def test_healthy_stock_is_left_alone(archive):
    wait(1)
    assert {verdict(barcode).condition for barcode in archive.held} == {"good"}
    assert {verdict(f"primary/DRIVE0{n}").condition for n in (1, 2)} == {"good"}
    assert not Cartridge.objects.filter(state="retired")
    assert alerts("cartridge_going_bad") == alerts("drive_going_bad") == {}


def wear_down(archive, barcode, *stages):
    for number, wear in enumerate(stages):
        set_wear(archive, worn={barcode: wear})
        audit_in(archive, f"DRIVE0{number % 2 + 1}")
        wait(2)


def test_a_proactive_site_recopies_before_the_first_hard_error(archive):
    barcode, package = next(iter(archive.held.items()))
    wear_down(archive, barcode, 0.7, 0.8, 0.9, 0.95)
    assert verdict(barcode).condition == "warning"
    assert not Mount.objects.filter(hard_errors__gt=0)
    assert [each.barcode for each in Cartridge.objects.filter(state="retired")] == [barcode]
    assert package.events.filter(type="refreshment").count() == 1
    wait(25)
    assert cartridge(barcode).suspect
    archive.lose(barcode)
    assert archive.restored(package, site="primary") == FILES


def test_a_lazy_site_waits_for_the_first_hard_error(archive):
    Site.objects.update(recopy="lazy")
    barcode, package = next(iter(archive.held.items()))
    wear_down(archive, barcode, 0.7, 0.8, 0.9, 0.95)
    assert verdict(barcode).condition == "warning"
    assert "lazily" in alerts("cartridge_going_bad")[barcode].advice
    for _ in range(20):
        assert archive.barcodes(package, "primary") == [barcode]
        wear_down(archive, barcode, 1.3)
        if Mount.objects.filter(hard_errors__gt=0):
            break
    assert cartridge(barcode).state == "retired"
    assert alerts("cartridge_going_bad") == {}
    assert archive.restored(package, site="primary") == FILES


def test_a_bad_drive_leaves_service_and_its_cartridges_stay(archive):
    set_wear(archive, bad_drives=["DRIVE01"])
    audit_in(archive, "DRIVE01")
    wait(1)
    assert out_of_service() == ["primary/DRIVE01"]
    (alert,) = alerts("drive_out_of_service").values()
    assert verdict("primary/DRIVE01").reason in alert.title
    assert Cartridge.objects.filter(suspect=True)
    wait(25)
    assert {verdict(barcode).condition for barcode in archive.held} == {"good"}
    assert not Cartridge.objects.filter(suspect=True)
    assert not Cartridge.objects.exclude(leaving="")


def test_tape_files_cut_short_count_against_their_cartridges_alone(archive):
    *hurt, sound = archive.held
    for barcode in hurt:
        os.truncate(archive.strips(archive.held[barcode], "primary")[0], 900_000)
    archive.audit(site="primary")
    for hours in (1, 25, 25):
        wait(hours)
        assert out_of_service() == [] and alerts("drive_going_bad") == {}
    assert {verdict(barcode).condition for barcode in hurt} == {"bad"}
    assert verdict(sound).condition == "good"
    assert {each.barcode for each in Cartridge.objects.filter(suspect=True)} == {*hurt}
    jobs = Job.objects.count()
    wait(1)
    assert Job.objects.count() == jobs


def test_a_person_who_puts_a_bad_drive_back_is_not_overruled(archive):
    set_wear(archive, bad_drives=["DRIVE01"])
    audit_in(archive, "DRIVE01")
    assert review()["drives_taken_out"] == ["primary/DRIVE01"]
    set_drive(Site.objects.get(name="primary"), "DRIVE01", in_service=True)
    audit_in(archive, "DRIVE01")
    assert review()["drives_taken_out"] == []
    assert "someone put it back" in alerts("drive_going_bad")["primary/DRIVE01"].advice
    for bad_drives, taken_out in (([], []), (["DRIVE01"], ["primary/DRIVE01"])):
        set_wear(archive, bad_drives=bad_drives)
        audit_in(archive, "DRIVE01")
        assert review()["drives_taken_out"] == taken_out


def test_errors_after_a_cleaning_count_against_the_lot(archive):
    archive.library("primary").add_cleaner("CLN001L1")
    set_wear(archive, lots={"CLN001L1": "K7"}, bad_lots=["K7"])
    run_now("take inventory", site="primary")
    Cleaner.objects.update(lot="K7")
    for serial in ("DRIVE01", "DRIVE02") * 2:
        run_now("clean drive", site="primary", serial=serial)
        audit_in(archive, serial)
    audit_in(archive, "DRIVE01")
    wait(1)
    wait(25)
    assert verdict("K7").condition == "bad"
    assert "CLN001L1 at primary" in alerts("cleaning_lot_bad")["K7"].advice
    assert {verdict(barcode).condition for barcode in archive.held} == {"good"}
    assert out_of_service() == []
    assert not Cartridge.objects.filter(suspect=True)
    assert not Finding.objects.filter(repaired_at=None)
    with pytest.raises(Unfinished, match="was not cleaned"):
        run_now("clean drive", site="primary", serial="DRIVE01")
