"""What holds of every drive: virtual, scripted with and without LOCATE, and emulated by tgt."""

from contextlib import closing

import pytest

from preservation.tape.devices import Medium, read_file
from preservation.tape.errors import CartridgeMissing, EndOfData, TapeError
from preservation.tape.generations import generations
from preservation.tape.scsi.library import ScsiLibrary
from preservation.tape.virtual.library import VirtualLibrary
from preservation.units import KIB, MIB
from tests.archives import noise
from tests.tape.scsi.fake_drive import ERASE, LOCATE, LOG_SENSE
from tests.tape.scsi.fake_library import FakeLibrary
from tests.tgt import running_library

BARCODE = "TST000L8"
FILES = [[b"label"], [b"aaaa", b"bbbb", b"cc"], [b"dddd", b"e"]]


@pytest.fixture(params=["virtual", "modern", "plain", pytest.param("tgt", marks=pytest.mark.tape)])
def library(request, tmp_path, monkeypatch):
    if request.param == "virtual":
        library = VirtualLibrary.create(tmp_path, drives=2)
        library.add_blanks([BARCODE[:6]], generations()["LTO-8"])
        yield library
    elif request.param == "tgt":
        with running_library(tmp_path, cartridges=1) as tgt:
            yield from closed_after(ScsiLibrary(tgt.changer, tgt.drives))
    else:
        fake = FakeLibrary([BARCODE]).plug_in(monkeypatch)
        for drive in fake.drives if request.param == "plain" else ():
            drive.lacks = {LOCATE, LOG_SENSE, ERASE}
        yield fake.open()


def closed_after(library):
    with closing(library):
        yield library


def written(library, files=FILES):
    drive = library.drives()[0]
    library.load(BARCODE, drive)
    for file in files:
        for record in file:
            assert drive.write(record) is False
        drive.write_filemark()
    drive.sync()
    return drive


def test_records_are_found_in_any_order(library):
    drive = written(library)
    for file, record in [(2, 1), (1, 0), (1, 2), (1, 1), (0, 0), (2, 0)]:
        drive.seek(file, record)
        assert drive.read(len(FILES[file][record])) == FILES[file][record]


@pytest.mark.parametrize("size", [80, 256 * KIB, 300 * KIB, 512 * KIB, 700 * KIB, MIB])
def test_record_of_unknown_or_mistaken_length_comes_whole(library, size):
    records = [noise(size, 1), noise(size, 2), noise(size - 7, 3)]
    drive = written(library, [[b"label"], records])
    for told in (None, size - 1, size + 1):
        drive.seek(1)
        assert [drive.read(told) for _ in range(4)] == [*records, None]


def test_seeking_past_a_files_last_record_never_gives_the_next_files(library):
    drive = written(library)
    drive.seek(1, 4)
    assert [drive.read(), drive.read()] == [None, b"dddd"]


def test_end_of_data_is_found_and_written_at_after_letting_go(library):
    drive = written(library)
    library.close()
    with pytest.raises(EndOfData):
        drive.seek(4)
    drive.write(b"more")
    drive.write_filemark()
    drive.sync()
    assert [read_file(drive, n) for n in (3, 2)] == [b"more", b"dddde"]
    drive.seek(4)
    with pytest.raises(EndOfData):
        drive.read()


@pytest.mark.parametrize("place", [(0, 0), (1, 1), (2, 2)])
def test_write_before_the_end_of_data_is_refused_however_often_it_is_tried(library, place):
    drive = written(library)
    drive.seek(*place)
    for _ in range(3):
        with pytest.raises(TapeError, match="only at the end of data"):
            drive.write(b"over")
    assert [read_file(drive, n) for n in range(3)] == [b"".join(file) for file in FILES]


def test_erased_cartridge_is_blank_at_its_next_load(library):
    drive = written(library)
    drive.erase()
    library.unload(drive)
    library.load(BARCODE, drive)
    with pytest.raises(EndOfData):
        read_file(drive, 0)
    drive.write(b"new")
    drive.write_filemark()
    drive.sync()
    assert read_file(drive, 0) == b"new"
    with pytest.raises(EndOfData):
        read_file(drive, 1)


def test_inventory_follows_a_cartridge_through_each_drive(library):
    assert len(library.drives()) == 2
    for drive in library.drives():
        assert drive.medium() is None
        library.load(BARCODE, drive)
        library.close()
        assert drive in library.drives()
        assert library.inventory() == {BARCODE: drive.serial}
        assert drive.medium() == Medium()
        assert drive.report().hard_errors == 0
        library.unload(drive)
        assert library.inventory() == {BARCODE: None}
    with pytest.raises(CartridgeMissing):
        library.load("NOT000L8", drive)
