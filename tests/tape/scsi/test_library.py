import pytest

from preservation.errors import WrongUsage
from preservation.tape import errors
from preservation.tape.devices import SlotCounts, read_file
from preservation.tape.scsi import libiscsi, sg
from preservation.tape.scsi.discovery import Device, discover, identify
from preservation.tape.scsi.transport import Reply
from tests.tape.scsi.fake_library import FIRST_DRIVE, FIRST_SLOT, MOVE, STATUS, FakeLibrary


def serial_in_first_bay(fake, library):
    fake.contents[FIRST_DRIVE] = fake.contents.pop(FIRST_SLOT)
    return library.inventory()["AAA001L8"]


def test_drives_are_matched_by_serial_in_whatever_order_they_are_given(fake):
    fake.drive_addresses.reverse()
    assert serial_in_first_bay(fake, fake.open()) == "FAKE01"


def test_changer_that_names_no_drives_needs_a_mapping(fake):
    fake.names_drives = False
    with pytest.raises(errors.LibraryOffline, match="FAKE01; give it one of 256, 257"):
        fake.open().drives()
    assert serial_in_first_bay(fake, fake.open({"FAKE01": 257, "FAKE02": 256})) == "FAKE02"


def test_unreachable_drive_is_left_out_and_its_cartridge_is_not_missing(fake):
    fake.drives[0].reachable = False
    library = fake.open()
    assert [drive.serial for drive in library.drives()] == ["FAKE02"]
    assert list(library.left_out()) == fake.drive_addresses[:1]
    assert serial_in_first_bay(fake, library) == "FAKE01"


def test_cartridge_that_another_process_unloads_meanwhile_is_still_listed(fake):
    library = fake.open()
    serial_in_first_bay(fake, library)

    def unload():
        fake.contents[FIRST_SLOT] = fake.contents.pop(FIRST_DRIVE)

    fake.before(STATUS, unload, skip=2)
    assert library.inventory()["AAA001L8"] is None


def test_slot_taken_meanwhile_is_passed_over(fake):
    library = fake.open()
    library.load("AAA001L8", drive := library.drives()[0])
    fake.before(MOVE, lambda: fake.contents.update({FIRST_SLOT: fake.contents.pop(FIRST_SLOT + 1)}))
    library.unload(drive)
    assert fake.contents[FIRST_SLOT + 1].barcode == "AAA001L8"


def test_cartridge_ejected_but_never_taken_away_is_loaded_again(fake):
    fake.tapes["AAA001L8"].objects = [b"label", None]
    library = fake.open()
    library.load("AAA001L8", library.drives()[0])
    library.drives()[0].eject()
    later = fake.open()
    later.inventory()
    assert read_file(later.drives()[0], 0) == b"label"


def test_cartridges_pass_through_the_mail_slot(fake):
    library = fake.open()
    fake.put_in_mail_slot("NEW001L8")
    assert library.in_mail_slots() == ["NEW001L8"]
    assert "NEW001L8" not in library.inventory()
    with pytest.raises(errors.NoFreeSlot, match="mail slot"):
        library.put_out("AAA001L8")
    library.take_in("NEW001L8")
    assert library.slots() == SlotCounts(total=5, free=1)
    library.put_out("AAA001L8")
    assert library.in_mail_slots() == ["AAA001L8"]


def test_cleaner_cleans_until_it_is_spent_and_always_goes_back(fake):
    fake.tapes["CLN001CU"].cleanings = 1
    library = fake.open()
    library.clean("CLN001CU", library.drives()[0])
    with pytest.raises(errors.CleanerSpent):
        library.clean("CLN001CU", library.drives()[0])
    assert (fake.drives[0].cleaned, library.inventory()["CLN001CU"]) == (1, None)


def test_capacity_is_that_of_the_barcodes_generation(fake):
    assert fake.open().nominal_capacity("AAA002L9") == 18 * 10**12


def test_missing_device_is_offline_and_a_plain_file_is_no_device(tmp_path):
    with pytest.raises(errors.LibraryOffline, match="No such file"):
        identify(str(tmp_path / "sg9"))
    (tmp_path / "sg9").touch()
    with pytest.raises(errors.LibraryOffline, match="not a device"):
        identify(str(tmp_path / "sg9"))


def test_secret_in_an_address_is_refused_and_not_repeated():
    with pytest.raises(WrongUsage, match="LIBISCSI_CHAP_PASSWORD") as refusal:
        identify("iscsi://user%sesame@127.0.0.1/iqn.test/1")
    assert "sesame" not in str(refusal.value)


def test_absent_libiscsi_is_named(monkeypatch):
    monkeypatch.setattr(libiscsi, "NAME", "libabsent.so")
    with pytest.raises(errors.LibraryOffline, match="libiscsi7"):
        libiscsi.load.__wrapped__()


def test_attached_drive_is_found_under_its_lasting_name(tmp_path, monkeypatch):
    monkeypatch.setattr(sg, "SYSFS", tmp_path / "sys")
    monkeypatch.setattr(sg, "DEV", tmp_path / "dev")
    folder, by_id = tmp_path / "sys/bus/scsi/devices/2:0:1:0", tmp_path / "dev/tape/by-id"
    for path in (folder / "scsi_generic/sg3", folder / "scsi_tape/nst0", by_id):
        path.mkdir(parents=True)
    facts = {"type": "1\n", "vendor": "IBM  \n", "model": "TD8 \n", "rev": "Q3\n"}
    for name, content in {**facts, "vpd_pg80": "\1\0\0\4 S01"}.items():
        (folder / name).write_text(content)
    (by_id / "scsi-S01").symlink_to("../../st0")
    (by_id / "scsi-S01-nst").symlink_to("../../nst0")
    assert discover() == [Device(str(by_id / "scsi-S01-nst"), "drive", "IBM", "TD8", "S01", "Q3")]


@pytest.mark.parametrize("slots", [499, 1000, 1701])
def test_library_is_listed_whole_though_one_report_cannot_hold_it(monkeypatch, slots):
    barcodes = [f"A{number:05}L8" for number in range(slots)]
    library = FakeLibrary(barcodes, spare_slots=0).plug_in(monkeypatch).open()
    assert list(library.inventory()) == barcodes


def test_changer_that_lists_nothing_is_offline_not_empty(fake):
    fake.always[STATUS] = Reply(0, bytes(8))
    with pytest.raises(errors.LibraryOffline, match="its list was empty"):
        fake.open().inventory()
