"""Cartridges that a drive encrypted, with a key that the library's drives lack."""

import pytest

from preservation.catalogue.models import Cartridge, Finding, Site
from preservation.jobs.runner import run_now
from tests.archives import noise
from tests.services import adopt, flush
from tests.tape.scsi import fake_drive as scsi
from tests.tape.scsi.scripted_site import recover_from, script_primary
from tests.tape.scsi.scripted_sites import blamed

FILES = {"scan.tif": noise(100_000)}
THEIRS, NEXT, LAST = "AAA001L8", "AAA002L8", "AAA003L8"
PAYROLL = [b"payroll", None]


@pytest.fixture
def archive(new_archive):
    return new_archive(scheme="2+1", cartridges=6)


@pytest.fixture
def library(archive, monkeypatch):
    fake = script_primary(monkeypatch, [THEIRS, NEXT, LAST])
    tape = fake.tapes[THEIRS]
    tape.objects, tape.synced, tape.key = list(PAYROLL), len(PAYROLL), "theirs"
    return fake


def state_of(barcode):
    return Cartridge.objects.get(barcode=barcode).state


def test_flush_names_an_encrypted_blank_as_foreign_and_takes_the_next(archive, library, caplog):
    package = archive.preserve(FILES)
    assert f"{THEIRS} is no blank: it holds data that a drive encrypted" in caplog.text
    assert archive.barcodes(package, "primary") == [NEXT]
    assert (state_of(THEIRS), library.tapes[THEIRS].objects) == ("foreign", PAYROLL)
    assert not Site.objects.filter(drives__in_service=False).exists()


def test_labelling_refuses_an_encrypted_blank(library):
    result = run_now("label", site="primary", barcodes=[])
    assert result["labelled"] == [NEXT, LAST]
    assert "holds data that a drive encrypted" in result["refused"][THEIRS]
    assert state_of(THEIRS) == "foreign"


def test_blank_with_a_cartridge_fault_is_set_aside(archive, library):
    library.tapes[THEIRS].objects.clear()
    for drive in library.drives:
        drive.before(scsi.WRITE, lambda d=drive: d.tape.barcode == THEIRS and scsi.check(7, 0x52))
    assert archive.barcodes(archive.preserve(FILES), "primary") == [NEXT]
    assert Cartridge.objects.get(barcode=THEIRS).suspect


@pytest.mark.long
def test_own_cartridge_whose_key_is_away_is_neither_foreign_nor_damaged(archive, library):
    package = archive.preserve(FILES)
    library.tapes[NEXT].key = "away"
    assert "no key for the encrypted cartridge" in str(archive.audit()["unfinished"])
    assert archive.restored(package) == FILES
    assert (state_of(NEXT), Finding.objects.count()) == ("open", 0)


@pytest.mark.long
def test_own_cartridge_whose_key_is_away_does_not_hold_up_a_flush(archive, library):
    archive.preserve(FILES)
    library.tapes[NEXT].key = "away"
    assert archive.barcodes(archive.preserve(FILES), "primary") == [LAST]
    assert (state_of(NEXT), blamed()) == ("closed", {THEIRS})


@pytest.mark.long
def test_own_labelled_blanks_stay_blanks_while_their_key_is_away(archive, library):
    for drive in library.drives:
        drive.key = "ours"
    run_now("label", site="primary", barcodes=[])
    for drive in library.drives:
        drive.key = ""
    package = archive.deposit(FILES)
    assert "encrypted with a key that no drive has" in str(flush()["unfinished"])
    assert (state_of(NEXT), state_of(LAST)) == ("blank", "blank")

    for drive in library.drives:
        drive.key = "ours"
    assert (flush()["unfinished"], archive.state(package)) == ([], "preserved")


@pytest.mark.long
def test_recovery_names_encrypted_cartridges_and_adopts_its_own_once_it_has_the_key(
    archive, library, empty_catalogue
):
    archive.preserve(FILES)
    for drive in library.drives:
        drive.key = "ours"
    package = archive.preserve(FILES, family="other")
    for drive in library.drives:
        drive.key = ""

    warnings = recover_from(library, archive, empty_catalogue)["warnings"]

    assert [each[:8] for each in warnings if "a drive encrypted" in each] == [THEIRS, LAST]
    for drive in library.drives:
        drive.key = "ours"
    adopt("primary")
    assert archive.restored(package, site="primary") == FILES
    assert [state_of(each) for each in (THEIRS, NEXT, LAST)] == ["foreign", "open", "open"]
