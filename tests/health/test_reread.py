"""Data is repaired at once, but a cartridge is condemned only by a later reading."""

import pytest
from django.utils import timezone

from preservation.catalogue.models import Cartridge, Drive, Finding, Job, Mount, Site
from preservation.errors import Rejected, Unfinished
from preservation.health.reread import due_for_reread
from preservation.health.review import read_again_when_due, review_when_due
from preservation.jobs.runner import run_now
from tests.archives import flip
from tests.health.tending import (
    FILES,
    alerts,
    cartridge,
    out_of_service,
    review,
    verdict,
    wait,
)
from tests.services import set_schedule


@pytest.fixture
def hurt(new_archive):
    """An archive whose audit met a bad spot, on a cartridge that has a sound package too."""
    archive = new_archive(scheme="2+1", cartridges=10)
    archive.packages = [archive.preserve(FILES) for _ in range(2)]
    (archive.barcode,) = archive.barcodes(archive.packages[0], "primary")
    archive.inject("primary", unreadable_spots=[f"{archive.barcode}/1/2"])
    assert [found["repaired"] for found in archive.audit(site="primary")["findings"]] == [True]
    return archive


def read_again(barcode, site="primary"):
    (reading,) = run_now("read again", site=site, barcode=barcode)["readings"]
    return reading["outcome"]


@pytest.mark.long
def test_an_error_that_has_gone_a_day_later_clears_the_cartridge(hurt):
    hurt.inject("primary")
    mounts = hurt.mounts("primary")[hurt.barcode]
    wait(1)
    assert verdict(hurt.barcode).condition == "watch"
    assert cartridge(hurt.barcode).suspect
    assert hurt.mounts("primary")[hurt.barcode] == mounts
    assert alerts("cartridge_going_bad") == {}
    wait(24)
    assert Finding.objects.get().permanent is False
    assert verdict(hurt.barcode).condition in ("good", "unknown")
    assert not cartridge(hurt.barcode).suspect
    wait(48)
    assert hurt.mounts("primary")[hurt.barcode] == mounts + 1
    assert hurt.barcodes(hurt.packages[1], "primary") == [hurt.barcode]


@pytest.mark.long
@pytest.mark.parametrize("policy", ["proactive", "lazy"])
def test_an_error_that_stays_has_the_rest_recopied(hurt, policy):
    Site.objects.update(recopy=policy)
    wait(1)
    assert hurt.barcodes(hurt.packages[1], "primary") == [hurt.barcode]
    wait(24)
    assert verdict(hurt.barcode).condition == "bad"
    assert "permanent" in verdict(hurt.barcode).reason
    gone = cartridge(hurt.barcode)
    assert (gone.state, gone.leaving, gone.suspect) == ("retired", "", True)
    assert out_of_service() == []
    hurt.lose(hurt.barcode)
    assert [hurt.restored(each, site="primary") for each in hurt.packages] == [FILES, FILES]


@pytest.mark.long
def test_an_error_elsewhere_is_repaired_and_does_not_confirm_the_first(hurt):
    hurt.inject("primary", unreadable_spots=[f"{hurt.barcode}/{hurt_file(hurt)}/2"])
    assert read_again(hurt.barcode) == "undecided"
    assert [each.permanent for each in Finding.objects.order_by("pk")] == [False, None]
    wait(0)
    assert hurt.barcode not in hurt.barcodes(hurt.packages[1], "primary")
    assert cartridge(hurt.barcode).suspect


def hurt_file(archive):
    return int(archive.strips(archive.packages[1], "primary")[0].name)


@pytest.mark.long
def test_wrong_bytes_in_the_same_place_are_no_recovery(hurt):
    hurt.inject("primary")
    flip(hurt.cartridge(hurt.barcode) / "000001", offset=2 * 256 * 1024 + 1)
    assert read_again(hurt.barcode) == "permanent"


@pytest.mark.long
def test_a_cartridge_that_has_returned_wrong_bytes_stays_suspect(hurt):
    hurt.inject("primary")
    flip(strip := hurt.strips(hurt.packages[1], "primary")[0])
    hurt.audit(site="primary")
    flip(strip)  # back to what it was
    assert read_again(hurt.barcode) == "transient"
    assert cartridge(hurt.barcode).suspect


@pytest.mark.long
def test_a_failure_just_after_a_cleaning_settles_nothing(hurt):
    hurt.library("primary").add_cleaner("CLN001L1")
    for drive in Drive.objects.filter(site__name="primary"):
        run_now("clean drive", site="primary", serial=drive.serial)
    assert read_again(hurt.barcode) == "undecided"
    assert Finding.objects.get().permanent is None


def test_a_cartridge_on_a_shelf_is_left_for_a_person_to_bring(hurt):
    Cartridge.objects.filter(barcode=hurt.barcode).update(shelf="Vault")
    wait(25)
    assert not Job.objects.filter(kind="read again")
    assert f"read-again {hurt.barcode}" in alerts("cartridge_going_bad")[hurt.barcode].command


def test_it_waits_for_drive_hours(hurt):
    set_schedule(Site.objects.get(name="primary"), drive_hours=0)
    wait(25)
    assert due_for_reread() and not Job.objects.filter(kind="read again")


def test_it_is_not_tried_again_and_again_where_no_drive_takes_it(hurt):
    Drive.objects.update(generation="LTO-5")
    wait(25)
    assert due_for_reread() and not Job.objects.filter(kind="read again")
    assert "drive that reads it" in alerts("cartridge_going_bad")[hurt.barcode].advice


def test_an_old_hard_error_does_not_excuse_a_jump_in_retries(archive):
    tape, drive = Cartridge.objects.first(), Drive.objects.first()

    def mount(**counts):
        Mount.objects.create(cartridge=tape, drive=drive, bytes_read=10**12, **counts)

    for errors in (0, 1, 0, 0):
        mount(retries=20, hard_errors=errors)
    Cartridge.objects.update(read_again_at=timezone.now())
    mount(retries=400)
    review()
    assert verdict(tape.barcode).condition == "watch"
    assert "times the usual retries" in verdict(tape.barcode).reason


def test_what_is_not_there_is_neither_cleared_nor_condemned(hurt):
    with hurt.away(hurt.cartridge(hurt.barcode)), pytest.raises(Unfinished, match="not in the"):
        read_again(hurt.barcode)
    findings = Finding.objects.order_by("pk").values_list("is_absence", "permanent")
    assert list(findings) == [(False, None), (True, None)]
    with pytest.raises(Rejected, match="If it is back, run `strongroom library inventory primary"):
        read_again(hurt.barcode)
    with pytest.raises(Rejected, match="holds nothing"):
        read_again(Cartridge.objects.filter(site__name="primary", state="blank").first().barcode)


def test_the_duties_are_cheap_when_nothing_is_new(hurt, django_assert_max_num_queries):
    review()
    with django_assert_max_num_queries(3):
        review_when_due()
        read_again_when_due()
    assert not Job.objects.filter(state="queued")
