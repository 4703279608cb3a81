from datetime import timedelta

import pytest
from django.db.models import F

from preservation.alerts.conditions.equipment import drive_dirty
from preservation.catalogue.models import Cleaner, Cleaning, Drive, Site, Verdict
from preservation.errors import Rejected, Unfinished, WrongUsage
from preservation.health.review import recorded_history
from preservation.jobs.runner import waiting_jobs
from preservation.storage.operations.cleaning_cartridges import cleaner_named, state_of
from preservation.storage.operations.tasks import clean_when_due
from tests.services import describe_cleaner
from tests.visitors import work

FIRST, SECOND = "CLN001L1", "CLN002L1"


@pytest.fixture
def stocked(archive, at_primary):
    for barcode in (FIRST, SECOND):
        archive.library("primary").add_cleaner(barcode)
    at_primary("take inventory")


@pytest.fixture
def drive(archive):
    return Drive.objects.get(site__name="primary", serial="DRIVE01")


def mount(drive, hours=0, alerts=()):
    cartridge = drive.site.cartridges.first()
    drive.mounts.create(cartridge=cartridge, motion_seconds=hours * 3600, alerts=list(alerts))


def cleanings_after_a_tick():
    clean_when_due()
    work()
    return Cleaning.objects.count()


def advice():
    return " ".join(trouble.advice_at_prompt for trouble in drive_dirty())


def describe(barcode, **change):
    describe_cleaner(Cleaner.objects.get(barcode=barcode), **change)


def judge(lot, condition):
    Verdict.objects.create(subject="lot", name=lot, condition=condition, reason="Errors follow it.")


@pytest.mark.long
def test_drive_that_asks_during_a_flush_is_cleaned_once(archive, stocked, drive):
    archive.inject("primary", dirty_drives=[drive.serial])
    archive.preserve({"a": b"kept"})
    assert advice() == ""
    assert [cleanings_after_a_tick(), cleanings_after_a_tick()] == [1, 1]
    assert drive.cleanings.get().cleaner.uses == 1
    archive.preserve({"b": b"kept"})
    assert drive.mounts.last().alerts == []


def test_hours_of_motion_count_from_the_last_cleaning(archive, stocked, drive):
    mount(drive, hours=29)
    archive.configure("[cleaning]\nhours = 30\nrest = '0s'")
    assert cleanings_after_a_tick() == 0
    for hours, cleanings in ((1, 1), (29, 1), (2, 2)):
        mount(drive, hours)
        assert cleanings_after_a_tick() == cleanings


def test_hours_alone_clean_nothing_by_default(stocked, drive):
    mount(drive, hours=10_000)
    assert (cleanings_after_a_tick(), advice()) == (0, "")


def test_drive_that_asks_again_at_once_gets_an_alert_and_a_rest(stocked, drive):
    for _ in range(2):
        mount(drive, alerts=[20])
        assert cleanings_after_a_tick() == 1
    assert "may be faulty" in advice()
    Cleaning.objects.update(at=F("at") - timedelta(hours=12))
    assert cleanings_after_a_tick() == 2


@pytest.mark.parametrize(
    ("hinder", "reason"),
    [
        (lambda archive: archive.configure("[cleaning]\nautomatic = false"), "is off"),
        (lambda archive: Cleaner.objects.update(spent=True), "not used up (CLN001L1, CLN002L1)"),
        (lambda archive: Cleaner.objects.update(missing=True), "has no cleaning cartridge."),
        (lambda archive: Site.objects.update(library={"kind": "standalone"}), "by hand"),
    ],
)
def test_drive_that_will_not_be_cleaned_gets_an_alert_and_no_job(
    archive, stocked, drive, hinder, reason
):
    mount(drive, alerts=[21])
    hinder(archive)
    clean_when_due()
    assert not waiting_jobs()
    assert reason in advice()


def test_doubtful_lot_goes_last_and_bad_lot_is_not_used(stocked, at_primary):
    describe(FIRST, lot="K7")
    judge("K7", "warning")
    assert at_primary("clean drive", serial="DRIVE01")["cleaner"] == SECOND
    Cleaner.objects.filter(barcode=SECOND).update(spent=True)
    assert at_primary("clean drive", serial="DRIVE01")["cleaner"] == FIRST
    Verdict.objects.update(condition="bad")
    with pytest.raises(Unfinished, match=r"used up \(CLN002L1\) or of a bad lot \(CLN001L1\)"):
        at_primary("clean drive", serial="DRIVE01")


def test_naming_a_lot_takes_its_cleanings_and_its_verdict_along(stocked, at_primary):
    at_primary("clean drive", serial="DRIVE01")
    judge(f"primary/{FIRST}", "bad")
    describe(FIRST, lot=" K7 ")
    assert [each.lot for each in recorded_history().cleanings] == ["K7"]
    assert state_of(Cleaner.objects.get(barcode=FIRST)) == "bad_lot"


@pytest.mark.parametrize("old_lot", ["K7", ""])
def test_new_cartridge_under_an_old_barcode_has_no_past(stocked, at_primary, old_lot):
    describe(FIRST, lot=old_lot)
    at_primary("clean drive", serial="DRIVE01")
    judge(old_name := old_lot or f"primary/{FIRST}", "bad")
    describe(FIRST, new=True)
    done = at_primary("clean drive", serial="DRIVE01")
    assert (done["cleaner"], done["uses"]) == (FIRST, 1)
    old, new = (each.lot for each in recorded_history().cleanings)
    assert old.startswith(old_name) and old != new == f"primary/{FIRST}"


def test_mistakes_are_named(archive, stocked, drive):
    with pytest.raises(Rejected, match="no cleaning cartridge CLN9"):
        cleaner_named(drive.site, "CLN9")
    with pytest.raises(WrongUsage, match="printable"):
        describe(FIRST, lot="K\0")
    with pytest.raises(WrongUsage, match="hours must be 0 or more"):
        archive.configure("[cleaning]\nhours = -1")
