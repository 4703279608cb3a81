from contextlib import closing

import pytest

from preservation.tape import errors
from preservation.tape.devices import read_file
from preservation.tape.scsi.discovery import discover, identify
from preservation.tape.scsi.library import ScsiLibrary
from preservation.units import KIB
from tests.tgt import running_library

pytestmark = pytest.mark.tape


@pytest.fixture
def tgt(tmp_path):
    with running_library(tmp_path, drives=3, cartridges=2, megabytes=2) as running:
        yield running


@pytest.fixture
def library(tgt):
    with closing(ScsiLibrary(tgt.changer, tgt.drives[::-1])) as library:
        yield library


@pytest.fixture
def drive(tgt, library):
    library.load(tgt.barcodes[0], library.drives()[0])
    return library.drives()[0]


def test_devices_behind_a_portal_are_found(tgt):
    found = [(d.address, d.kind, d.serial) for d in discover([tgt.portal]) if "//" in d.address]
    drives = [(at, "drive", serial) for at, serial in zip(tgt.drives, tgt.serials, strict=True)]
    assert found == [*drives, (tgt.changer, "changer", tgt.changer_serial)]


def test_drives_are_matched_to_their_elements(tgt, library):
    assert [drive.serial for drive in library.drives()] == tgt.serials


def test_early_warning_comes_and_the_record_is_kept(tgt, drive):
    count = next(n for n in range(1, 20) if drive.write(bytes(256 * KIB)))
    drive.sync()
    assert len(tgt.records(tgt.barcodes[0])) == count > 4


def test_cartridge_passes_through_the_mail_slot(tgt, library):
    tgt.put_in_mail_slot("NEW000L8")
    library.take_in("NEW000L8")
    library.put_out(tgt.barcodes[0])
    assert list(library.inventory()) == ["NEW000L8", tgt.barcodes[1]]
    assert library.in_mail_slots() == [tgt.barcodes[0]]


def test_connection_cut_in_mid_write_is_the_drives_fault(tgt, library, drive):
    drive.write(b"first")
    for line in tgt.admin("conn", "show", "--tid", 1).splitlines():
        if line.startswith("Session:"):
            tgt.admin("conn", "delete", "--tid", 1, "--sid", line.split()[1], "--cid", 0)
    with pytest.raises(errors.DriveFault):
        drive.write(b"second")
    assert read_file(drive, 0) == b"first"
    assert library.inventory()[tgt.barcodes[0]] == drive.serial


def test_portal_that_dies_is_offline(tmp_path):
    with running_library(tmp_path) as tgt:
        library = ScsiLibrary(tgt.changer, tgt.drives)
        library.load(tgt.barcodes[0], drive := library.drives()[0])
        drive.write(b"first")
    for use in (drive.sync, library.inventory):
        with pytest.raises(errors.LibraryOffline, match=tgt.portal):
            use()


def test_chap_secret_comes_from_the_environment(tgt, monkeypatch):
    tgt.admin("account", "new", "--user", "archive", "--password", "a-test-secret")
    tgt.admin("account", "bind", "--tid", 1, "--user", "archive")
    with pytest.raises(errors.LibraryOffline, match="Authentication"):
        identify(tgt.changer)
    monkeypatch.setenv("LIBISCSI_CHAP_USERNAME", "archive")
    monkeypatch.setenv("LIBISCSI_CHAP_PASSWORD", "a-test-secret")
    assert identify(tgt.changer).kind == "changer"
