"""A move that the changer refuses is blamed on the right part, and jobs go on without that part."""

import pytest

from preservation.catalogue.models import Cartridge, Site
from preservation.tape import errors
from preservation.tape.devices import SlotCounts
from tests.archives import noise
from tests.services import flush
from tests.tape.scsi.fake_drive import check
from tests.tape.scsi.fake_library import ARM, FIRST_DRIVE, FIRST_SLOT, MAIL_SLOT, MOVE
from tests.tape.scsi.scripted_sites import blamed, script_sites

FILES = {"scan.tif": noise(40_000)}
BAYS = (FIRST_DRIVE, FIRST_DRIVE + 1)
MEDIUM, HARDWARE, MECHANICAL = check(3, 0x53), check(4, 0x53), check(4, 0x15, 0x01)


@pytest.fixture
def archive(new_archive):
    return new_archive(scheme="2+1", cartridges=8, options='[tape]\nblock_size = "16K"\n')


@pytest.fixture
def remote(archive, monkeypatch):
    return script_sites(archive, monkeypatch)["remote"]


def never_loads(fake, bad, reply):
    fake.refuse = lambda barcode, source, to: reply if barcode in bad and to in BAYS else None


def slots_of(fake, barcodes):
    return {at for at, tape in fake.contents.items() if tape.barcode in barcodes}


@pytest.mark.long
@pytest.mark.parametrize("reply", [MEDIUM, HARDWARE])
def test_cartridge_that_loads_nowhere_is_read_from_parity_and_rebuilt(archive, remote, reply):
    package = archive.preserve(FILES)
    bad = archive.barcodes(package, "remote")[0]
    never_loads(remote, [bad], reply)
    assert archive.restored(package, site="remote") == FILES
    assert archive.audit()["unfinished"] == []
    archive.flush()
    assert (blamed(), archive.state(package)) == ({bad}, "preserved")
    assert Cartridge.objects.get(barcode=bad).state == "retired"


@pytest.mark.parametrize("reply", [MEDIUM, HARDWARE, MECHANICAL])
def test_drive_that_loads_nothing_is_taken_out_of_service(archive, remote, reply):
    remote.refuse = lambda barcode, source, to: reply if to == FIRST_DRIVE else None
    package = archive.preserve(FILES)
    assert blamed() == {f"remote/{remote.drives[0].serial}"}
    assert archive.restored(package, site="remote") == FILES


def test_bad_blanks_do_not_hold_up_a_flush(archive, remote):
    bad = sorted(remote.tapes)[:3]
    never_loads(remote, bad, MEDIUM)
    archive.preserve(FILES)
    assert blamed() == {*bad}


@pytest.mark.long
def test_robot_that_moves_nothing_makes_its_site_offline(archive, monkeypatch):
    fakes = script_sites(archive, monkeypatch)
    package = archive.preserve(FILES)
    fakes["primary"].always[MOVE] = MECHANICAL
    assert archive.restored(package) == FILES
    assert "no cartridge can be loaded" in archive.audit()["unfinished"][0]
    assert Site.objects.get(name="primary").offline_since and not blamed()


@pytest.mark.long
def test_cartridge_that_sticks_in_a_drive_is_read_back_there(archive, remote):
    remote.refuse = lambda barcode, source, to: HARDWARE if source == FIRST_DRIVE else None
    first = archive.preserve(FILES)
    assert blamed() == {f"remote/{remote.drives[0].serial}"}
    second = archive.preserve(FILES)
    for package in (first, second):
        assert archive.restored(package, site="remote") == FILES
    assert blamed() == {f"remote/{remote.drives[0].serial}"}


@pytest.mark.long
@pytest.mark.parametrize("tells_access", [True, False])
def test_removed_magazine_is_done_without_and_nothing_is_blamed(archive, remote, tells_access):
    remote.tells_access = tells_access
    first = archive.preserve(FILES)
    away = [archive.barcodes(first, "remote")[0], sorted(remote.tapes)[3]]  # and the next blank
    remote.removed = slots_of(remote, away)
    assert archive.restored(first, site="remote") == FILES
    second = archive.preserve(FILES)
    assert not {*away} & {*archive.barcodes(second, "remote")}
    assert "magazine" in archive.audit()["unfinished"][0]
    assert Cartridge.objects.get(barcode=away[1]).state == "blank"
    remote.removed = set()
    assert archive.audit()["unfinished"] == [] and not blamed()


def test_flush_says_that_its_blanks_are_out_of_reach(archive, remote):
    remote.removed = slots_of(remote, sorted(remote.tapes)[2:])
    archive.deposit(FILES)
    assert "magazine" in flush()["unfinished"][0]
    remote.removed = set()
    archive.flush()
    assert not blamed()


@pytest.mark.parametrize("qualifier", [None, 0x11, 0x12])
def test_unload_passes_over_the_slots_of_a_removed_magazine(fake, qualifier):
    library = fake.open()
    library.load("AAA001L8", drive := library.drives()[0])
    gone = {FIRST_SLOT, FIRST_SLOT + 3}
    if qualifier:
        fake.refuse = lambda barcode, source, to: check(5, 0x3B, qualifier) if to in gone else None
    else:
        fake.removed = gone
        assert library.slots() == SlotCounts(total=3, free=0)
    library.unload(drive)
    assert fake.contents[FIRST_SLOT + 4].barcode == "AAA001L8"
    assert fake.seen.count(MOVE) == (4 if qualifier else 2)


def test_open_mail_slot_is_neither_filled_nor_emptied(fake):
    library, fake.removed = fake.open(), {MAIL_SLOT}
    library.inventory()
    with pytest.raises(errors.NoFreeSlot):
        library.put_out("AAA001L8")
    fake.put_in_mail_slot("NEW001L8")
    with pytest.raises(errors.Inaccessible, match="NEW001L8 is in a magazine or mail slot"):
        library.take_in("NEW001L8")
    assert MOVE not in fake.seen


def test_move_that_is_carried_out_twice_counts_once(fake):
    library = fake.open()
    fake.before(MOVE, lambda: fake.carry(FIRST_SLOT, FIRST_DRIVE))
    library.load("AAA001L8", library.drives()[0])
    assert library.inventory()["AAA001L8"] == "FAKE01"


def test_cartridge_left_in_the_robots_arm_is_not_missing(fake):
    library = fake.open()
    fake.carry(FIRST_SLOT, ARM)
    assert "AAA001L8" in library.inventory()
    library.load("AAA001L8", library.drives()[0])


@pytest.mark.parametrize("left_at", [ARM, FIRST_DRIVE])
def test_load_that_fails_halfway_leaves_the_cartridge_in_its_slot(fake, left_at):
    def refuse(barcode, source, to):
        if to != FIRST_DRIVE:
            return None
        if source != left_at:
            fake.carry(source, left_at)
        return MEDIUM

    library, fake.refuse = fake.open(), refuse
    with pytest.raises(errors.LoadFailed, match="3/53/00"):
        library.load("AAA001L8", library.drives()[0])
    assert slots_of(fake, ["AAA001L8"]) == {FIRST_SLOT}
