"""Trial loads find the part at fault, whether the changer or the drive reports the failure."""

import pytest

from preservation.catalogue.models import Cartridge, Finding, Site
from preservation.jobs.runner import run_now
from tests.archives import noise
from tests.services import flush
from tests.tape.scsi import fake_drive as scsi
from tests.tape.scsi.fake_drive import check
from tests.tape.scsi.fake_library import MOVE
from tests.tape.scsi.scripted_site import script_primary
from tests.tape.scsi.scripted_sites import blamed, script_sites

FILES = {"scan.tif": noise(40_000)}
BLANKS = [f"AAA{number:03}L8" for number in range(8)]
LTO7, LTO9 = 0x5C, 0x60  # densities


@pytest.fixture
def archive(new_archive):
    return new_archive(scheme="2+1", cartridges=8, options='[tape]\nblock_size = "16K"\n')


def answer(drives, opcode, barcodes, reply):
    """Have the drives give this reply to a command while they hold one of the cartridges."""
    for drive in drives:

        def carry_out(code, cdb, data, drive=drive, usual=drive.carry_out):
            is_struck = code == opcode and drive.tape and drive.tape.barcode in barcodes
            return reply if is_struck else usual(code, cdb, data)

        drive.carry_out = carry_out


def written(fake):
    return [barcode for barcode, tape in fake.tapes.items() if tape.objects]


@pytest.mark.parametrize(
    ("reply", "is_blamed"),
    [(check(2, 0x53), True), (check(4, 0x53), True), (scsi.HARDWARE_ERROR, False)],
)
def test_blank_that_no_drive_gets_ready_is_passed_over(archive, monkeypatch, reply, is_blamed):
    fake = script_primary(monkeypatch, BLANKS)
    answer(fake.drives, scsi.READY, BLANKS[:1], reply)
    archive.preserve(FILES)
    assert (written(fake), blamed()) == (BLANKS[1:2], {*BLANKS[:is_blamed]})


@pytest.mark.long
def test_written_cartridge_that_no_drive_gets_ready_is_rebuilt(archive, monkeypatch):
    fake = script_primary(monkeypatch, BLANKS)
    package = archive.preserve(FILES)
    answer(fake.drives, scsi.READY, BLANKS[:1], check(4, 0x53))
    assert archive.audit()["unfinished"] == []
    archive.preserve(FILES)
    assert (blamed(), archive.state(package)) == ({BLANKS[0]}, "preserved")


def test_cartridge_that_stops_loading_during_its_label_check_is_judged(archive, monkeypatch):
    fake = script_primary(monkeypatch, BLANKS)
    package = archive.preserve(FILES)

    def wear_out():
        answer(fake.drives, scsi.READY, BLANKS[:1], check(2, 0x53))
        fake.tapes[BLANKS[0]].unreadable = set(range(100))

    fake.drives[0].before(scsi.READ, wear_out)
    assert archive.restore(package, site="primary")[0]["failed"]
    assert "did not load" in Finding.objects.get(cartridge__barcode=BLANKS[0]).detail
    assert blamed() == {BLANKS[0]}


def test_drive_that_gets_nothing_ready_is_blamed_and_no_blank_is(archive, monkeypatch):
    fake = script_primary(monkeypatch, BLANKS)
    fake.drives[0].always[scsi.READY] = check(3, 0x53)
    archive.preserve(FILES)
    assert blamed() == {"primary/FAKE01"}


@pytest.mark.parametrize(
    ("opcode", "reply"),
    [
        (scsi.READY, check(3, 0x30)),
        (scsi.READY, check(2, 0x30, 2)),
        (scsi.READ, check(3, 0x30, 2)),
        (scsi.WRITE, check(7, 0x30, 5)),
    ],
)
def test_incompatible_blank_is_named_and_left_a_blank(archive, monkeypatch, caplog, opcode, reply):
    fake = script_primary(monkeypatch, ["AAA001", "AAA002"])
    answer(fake.drives, opcode, ["AAA001"], reply)
    archive.preserve(FILES)
    assert (written(fake), blamed()) == (["AAA002"], set())
    assert Cartridge.objects.get(barcode="AAA001").state == "blank"
    assert any("AAA001" in line and "goes on without it" in line for line in caplog.messages)
    assert "incompatible" in run_now("label", site="primary", barcodes=[])["failed"]["AAA001"]
    assert not blamed()


@pytest.mark.long
def test_each_cartridge_finds_the_drive_of_its_generation(archive, monkeypatch):
    fake = script_primary(monkeypatch, ["AAA001", "AAA002"])
    for tape, density in zip(fake.tapes.values(), (LTO7, LTO9), strict=True):
        tape.density = density
    fake.drives[0].densities, fake.drives[1].densities = {LTO9}, {LTO7}
    packages = [archive.deposit(FILES, family=family) for family in ("one", "two")]
    archive.flush()
    assert archive.audit(site="primary")["unfinished"] == []
    assert [archive.restored(each, site="primary") for each in packages] == [FILES, FILES]
    assert not blamed()


@pytest.mark.long
def test_written_cartridge_that_is_incompatible_is_not_damaged(archive, monkeypatch):
    fake = script_primary(monkeypatch, ["AAA001", "AAA002"])
    package = archive.preserve(FILES)
    answer(fake.drives, scsi.READY, ["AAA001"], check(3, 0x30))
    assert archive.restored(package) == FILES
    assert "AAA001 is refused as incompatible by FAKE01, FAKE02" in archive.audit()["unfinished"][0]
    assert not blamed()


@pytest.mark.parametrize("drives", [1, 2])
@pytest.mark.parametrize(
    ("reply", "is_blamed"), [(check(3, 0x53), True), (check(4, 0x15, 1), False)]
)
def test_the_only_sound_blank_is_found(archive, monkeypatch, drives, reply, is_blamed):
    fake = script_sites(archive, monkeypatch, drives)["primary"]
    barcodes = sorted(fake.tapes)
    sound = barcodes.pop(4)  # neither the next in order nor among the first trials
    fake.refuse = lambda barcode, source, to: None if barcode == sound else reply
    archive.preserve(FILES)
    assert (written(fake), blamed()) == ([sound], {*barcodes[: 4 * is_blamed]})


def test_robot_that_moves_nothing_is_not_asked_for_every_cartridge(archive, monkeypatch):
    fake = script_primary(monkeypatch, [f"AAA{number:03}L8" for number in range(60)])
    asked = set()
    fake.refuse = lambda barcode, source, to: asked.add(barcode) or check(4, 0x15, 1)
    archive.deposit(FILES)
    assert "no cartridge can be loaded" in flush()["unfinished"][0]
    first = {*asked}
    assert len(first) == 1 + 3 + 10
    assert flush()["unfinished"] and asked > first
    assert Site.objects.get(name="primary").offline_since and not blamed()


def test_only_drive_tries_a_cartridge_again_after_a_trial_has_loaded(archive, monkeypatch):
    fake = script_sites(archive, monkeypatch, drives=1)["primary"]
    archive.preserve(FILES)
    for _ in range(2):
        fake.before(MOVE, check(4, 0x53))
    assert archive.audit(site="primary")["unfinished"] == []
    assert not blamed()
