from types import SimpleNamespace

import pytest

from preservation.tape.appending import Appender, KnownEnd
from preservation.tape.devices import read_file
from preservation.tape.errors import (
    EndOfData,
    EndOfMedium,
    ForeignData,
    LibraryOffline,
    RecordMismatch,
    TapeError,
    UnknownData,
)
from preservation.tape.generations import generations
from preservation.tape.index import Index
from preservation.tape.label import Label
from preservation.tape.virtual.library import VirtualLibrary
from preservation.units import KIB, MIB

BARCODE = "T00001L9"
LABEL = Label(BARCODE, "archive", "site", 4 * KIB)


@pytest.fixture
def library(tmp_path):
    library = VirtualLibrary.create(tmp_path / "library", drives=1)
    library.add_blanks(["T00001", "T00002"], generations()["LTO-9"], MIB)
    library.load(BARCODE, library.drives()[0])
    return library


@pytest.fixture
def drive(library):
    return library.drives()[0]


def index_of(write):
    return Index({"write": write}, b"").encode()


def test_records_and_filemarks_come_back_as_written(library, drive):
    for record in (b"one", b"three"):
        drive.write(record)
    drive.write_filemark()
    drive.sync()
    library.unload(drive)
    library.load(BARCODE, drive)
    assert [drive.read(), drive.read(), drive.read()] == [b"one", b"three", None]
    with pytest.raises(EndOfData):
        drive.read()
    drive.seek(0, 1)
    assert drive.read() == b"three"
    library.close()
    assert library.counts()[BARCODE] == {"mounts": 2, "syncs": 1, "seeks": 1, "bytes_read": 13}


def test_a_tape_is_written_only_at_its_end(drive):
    drive.write(b"first")
    drive.seek(0)
    with pytest.raises(TapeError, match="only at the end of data"):
        drive.write(b"over it")


def test_a_drive_holds_one_cartridge(library, drive):
    with pytest.raises(TapeError, match="in use"):
        library.load("T00002L9", drive)


def test_the_end_gives_an_early_warning_and_then_refuses(drive):
    assert [drive.write(bytes(256 * KIB)) for _ in range(3)] == [False, False, True]
    with pytest.raises(EndOfMedium):
        drive.write(bytes(16 * MIB))


def test_a_power_cut_loses_only_what_was_not_synced(library, drive):
    for record in (b"synced", b"buffered"):
        drive.sync()
        drive.write(record)
        drive.write_filemark()
    library.close()
    library.lose_power()
    assert read_file(drive, 0) == b"synced"
    with pytest.raises(EndOfData):
        read_file(drive, 1)


def test_a_library_moved_in_mid_read_is_offline_not_damaged(library, drive):
    drive.write(b"record")
    drive.seek(0)
    library.folder.rename(library.folder.with_name("elsewhere"))
    with pytest.raises(LibraryOffline):
        drive.read()


def test_a_label_begins_with_vol1_and_reads_back(drive):
    Appender(drive, KnownEnd(LABEL))
    drive.seek(0)
    vol1 = drive.read()
    assert (len(vol1), vol1[:10], vol1[24:34]) == (80, b"VOL1T00001", b"STRONGROOM")
    assert Label.decode(read_file(drive, 0)) == LABEL
    assert Label.decode(read_file(drive, 0).replace(b"site", b"sito")) is None


def test_someone_elses_data_is_never_labelled(drive):
    drive.write(b"a backup")
    with pytest.raises(ForeignData):
        Appender(drive, KnownEnd(LABEL, unfinished_writes=frozenset({"w"})))


def test_a_last_record_that_differs_stops_the_write(drive):
    appender = Appender(drive, KnownEnd(LABEL))
    last = appender.write_record(index_of("one"))
    expected = (appender.records[0], last.of(BARCODE, last.file, index_of("another")))
    with pytest.raises(RecordMismatch):
        Appender(drive, KnownEnd(LABEL, expected))


@pytest.mark.parametrize("unfinished", [(), ("some other write",)])
def test_data_that_the_catalogue_does_not_know_stops_the_write(drive, unfinished):
    appender = Appender(drive, KnownEnd(LABEL))
    appender.write_record(index_of("newer"))
    with pytest.raises(UnknownData):
        Appender(drive, KnownEnd(LABEL, (appender.records[0],), frozenset(unfinished)))


def test_what_an_interrupted_write_left_is_passed_and_not_overwritten(drive):
    first = Appender(drive, KnownEnd(LABEL))
    first.write_record(index_of("ours"))
    first.write(b"cut short")
    second = Appender(drive, KnownEnd(LABEL, (first.records[0],), frozenset({"ours"})))
    assert second.write_record(b"next").file == 3
    assert [read_file(drive, file) for file in (2, 3)] == [b"cut short", b"next"]


def test_drives_held_to_a_rate_wait_for_every_byte_written_and_read(library, monkeypatch):
    waits = []
    clock = SimpleNamespace(monotonic=lambda: 0, sleep=waits.append)
    monkeypatch.setattr("preservation.tape.virtual.drive.time", clock)
    library.limit_rate(1000)
    drive = VirtualLibrary(library.folder).drives()[0]
    drive.write(bytes(500))
    drive.write_filemark()
    drive.seek(0)
    drive.read()
    assert waits == [0.5, 0.5]
