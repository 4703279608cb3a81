"""The cartridges of a set load at once, and seek at once."""

import threading

import pytest

from preservation.catalogue.models import Drive
from preservation.tape.scsi.drive import ScsiDrive
from preservation.tape.virtual.drive import VirtualDrive
from tests.archives import noise
from tests.tape.scsi.fake_drive import check
from tests.tape.scsi.fake_library import FIRST_DRIVE
from tests.tape.scsi.scripted_sites import blamed, script_sites

pytestmark = pytest.mark.long

FILES = {"a.bin": noise(600_000)}


@pytest.fixture
def loading_at_once(monkeypatch):
    """For each wait for a load at the remote site, the number of cartridges that were loading."""
    loading, seen = set(), []
    expect, await_load = ScsiDrive.expect, ScsiDrive.await_load

    def begin(drive, barcode):
        loading.update([barcode] if barcode.startswith("R") else [])
        expect(drive, barcode)

    def wait(drive):
        if drive.barcode in loading:
            seen.append(len(loading))
            loading.remove(drive.barcode)
        await_load(drive)

    monkeypatch.setattr(ScsiDrive, "expect", begin)
    monkeypatch.setattr(ScsiDrive, "await_load", wait)
    return seen


@pytest.mark.parametrize(("drives", "loading"), [(4, [4, 3, 2, 1]), (2, [2, 1, 2, 1])])
def test_the_robot_fills_every_drive_before_it_waits_for_one(
    new_archive, monkeypatch, loading_at_once, drives, loading
):
    archive = new_archive(scheme="3+1", cartridges=6)
    script_sites(archive, monkeypatch, drives)
    package = archive.deposit(FILES)

    for work in (archive.flush, archive.audit, lambda: archive.restored(package, site="remote")):
        loading_at_once.clear()
        work()
        assert loading_at_once[:4] == loading


def test_a_drive_that_fails_to_load_beside_others_is_the_one_blamed(new_archive, monkeypatch):
    archive = new_archive(scheme="2+1", cartridges=6)
    remote = script_sites(archive, monkeypatch, drives=3)["remote"]
    remote.refuse = lambda barcode, source, to: to == FIRST_DRIVE + 1 and check(4, 0x53, 0x00)

    package = archive.preserve(FILES)

    assert blamed() == {Drive.objects.get(site__name="remote", serial="DRIVE02").full_name}
    assert archive.restored(package, site="remote") == FILES


@pytest.mark.parametrize("drives", [4, 2])
@pytest.mark.parametrize("work", ["audit", "restore"])
def test_drives_make_their_seeks_at_once(new_archive, monkeypatch, work, drives):
    archive = new_archive(scheme="3+1", cartridges=6, drives=drives)
    archive.preserve({"earlier": b"earlier"})
    package = archive.preserve(FILES)
    strip = int(archive.strips(package, "remote")[0].name)
    # An audit also reads the index records on its way.
    files = {strip} if work == "restore" else {strip - 1, strip}
    meeting, met, seek = threading.Barrier(drives, timeout=30), set(), VirtualDrive.seek

    def wait_for_the_others(drive, file, *place):
        if file in files and (drive.contents(), file) not in met:
            met.add((drive.contents(), file))
            meeting.wait()
        seek(drive, file, *place)

    monkeypatch.setattr(VirtualDrive, "seek", wait_for_the_others)
    if work == "restore":
        assert archive.restored(package, site="remote") == FILES
    else:
        assert archive.audit(site="remote")["findings"] == []

    assert len(met) == 4 * len(files)
