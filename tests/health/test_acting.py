"""What is done about a verdict, however it was reached."""

import pytest

from preservation.catalogue.models import GOOD, Cartridge, Copy, Drive, Mount, Package, Verdict
from preservation.health import drive_service, reread, verdicts
from preservation.health.diagnosis import grades
from preservation.health.next_steps import next_steps
from preservation.health.recopy import begin_recopies
from preservation.storage.operations.sites import set_drive
from tests.health.tending import FILES, alerts, cartridge, out_of_service
from tests.services import flush


@pytest.fixture
def archive(new_archive):
    return new_archive(scheme="2+1", cartridges=10)


def judge(subject, name, condition, hard_errors=0):
    facts = {"condition": condition, "reason": "So it is.", "hard_errors": hard_errors}
    Verdict.objects.update_or_create(subject=subject, name=name, defaults=facts)


@pytest.mark.long
@pytest.mark.parametrize("layout", ["stripe", "parallel", "vertical"])
def test_a_recopy_leaves_nothing_on_the_cartridge_whatever_the_layout(new_archive, layout):
    archive = new_archive(scheme="2+1", cartridges=10, layout=layout)
    package = archive.preserve(FILES)
    barcode = archive.barcodes(package, "remote")[0]
    judge("cartridge", barcode, "warning")
    assert begin_recopies() == [barcode]
    assert begin_recopies() == []
    archive.flush()
    assert cartridge(barcode).state == "retired"
    assert barcode not in archive.barcodes(package, "remote")
    assert archive.restored(package, site="remote") == FILES


@pytest.mark.long
def test_with_no_blank_the_old_copy_stays_in_service(archive):
    package = archive.preserve(FILES)
    (barcode,) = archive.barcodes(package, "primary")
    for blank in Cartridge.objects.filter(site__name="primary", state="blank"):
        judge("cartridge", blank.barcode, "bad")
    judge("cartridge", barcode, "bad")
    begin_recopies()
    assert "too few blank" in flush()["unfinished"][0]
    assert Copy.objects.filter(state__in=GOOD).count() == 2
    assert "blank cartridges" in alerts("cartridge_going_bad")[barcode].advice
    assert archive.restored(package, site="primary") == FILES


def test_a_cartridge_that_a_lost_package_may_need_is_kept(archive):
    (barcode,) = archive.barcodes(archive.preserve(FILES), "primary")
    Package.objects.update(state="lost")
    judge("cartridge", barcode, "bad")
    assert begin_recopies() == []
    assert [(case.course, "lost package" in case.next) for case in next_steps()] == [
        ("blocked", True)
    ]


def test_condemned_cartridges_cost_no_queries_each(archive, django_assert_max_num_queries):
    Cartridge.objects.update(state="closed")
    for each in Cartridge.objects.all():
        judge("cartridge", each.barcode, "bad")
    with django_assert_max_num_queries(8):
        assert [case.course for case in next_steps()] == ["recopy"] * 20


def test_a_sites_last_drive_stays_in_service(archive):
    names = [drive.full_name for drive in Drive.objects.filter(site__name="primary")]
    for name in names:
        judge("drive", name, "bad")
    assert drive_service.take_out_bad() == names[:-1]
    assert "no other" in alerts("drive_going_bad")[names[-1]].advice


def test_the_last_drive_of_a_generation_stays_in_service(archive):
    Drive.objects.filter(serial="DRIVE01").update(generation="LTO-5")
    judge("drive", "primary/DRIVE01", "bad")
    assert drive_service.take_out_bad() == []


@pytest.mark.parametrize("by_a_person", [False, True])
def test_a_drive_that_failed_only_on_a_worn_cartridge_is_put_back(archive, by_a_person):
    (barcode,) = archive.barcodes(archive.preserve(FILES), "primary")
    archive.inject("primary", blind_drives=["DRIVE01"])
    archive.audit(site="primary")
    assert drive_service.put_back_blameless() == []
    if by_a_person:
        set_drive(cartridge(barcode).site, "DRIVE01", in_service=False)
    judge("cartridge", barcode, "warning")
    drive_service.put_back_blameless()
    assert out_of_service() == (["primary/DRIVE01"] if by_a_person else [])


@pytest.mark.parametrize(("own_errors", "stays_suspect"), [(0, False), (1, True)])
def test_a_failed_write_is_forgiven_if_it_was_anothers_fault(archive, own_errors, stays_suspect):
    blank = Cartridge.objects.first()
    Cartridge.objects.filter(pk=blank.pk).update(suspect=True)
    Mount.objects.create(cartridge=blank, hard_errors=1)
    judge("cartridge", blank.barcode, "unknown", own_errors)
    reread.clear_suspects()
    assert cartridge(blank.barcode).suspect == stays_suspect


def test_a_verdict_dates_from_when_its_condition_began(archive):
    def keep(condition, reason):
        verdicts.save_verdicts([grades.Diagnosis(grades.SubjectKind.LOT, "K7", condition, reason)])
        return Verdict.objects.get()

    judge("drive", "primary/GONE", "bad")
    first, reworded = keep("good", "One."), keep("good", "Two.")
    assert (reworded.reason, reworded.since) == ("Two.", first.since)
    assert keep("bad", "Three.").since > first.since
