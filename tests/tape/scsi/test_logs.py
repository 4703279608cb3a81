from itertools import count

import pytest

from preservation.tape.devices import DriveReport, read_file
from preservation.tape.errors import MediumError
from preservation.tape.scsi import logs
from tests.tape.scsi import fake_drive as scsi

BARCODE = "AAA002L9"


@pytest.fixture
def device(fake):
    return fake.drives[0]


@pytest.fixture
def load(fake):
    def load():
        fake.tapes[BARCODE].objects, fake.tapes[BARCODE].synced = [b"label", None], 2
        library = fake.open()
        library.load(BARCODE, drive := library.drives()[0])
        drive.seek(0)
        return drive

    return load


def test_bytes_hours_and_passes_are_the_rise_of_the_drives_own_counters(device, load):
    device.statistics = {0x0C: {0: 50, 3: 70}, 0x14: {2: 9000, 3: 400}, 0x17: {0x102: 1000}}
    drive = load()
    device.statistics = {
        0x0C: {0: 50 + 9 * 10**12, 1: 1, 2: 2, 3: 70 + 10**12},
        0x14: {2: 9010, 3: 407},
        0x17: {0x101: 9999, 0x102: 1156},
    }
    assert drive.report() == DriveReport(
        bytes_written=9 * 10**12, bytes_read=10**12, motion_seconds=7 * 3600, passes=156
    )
    assert drive.report() == DriveReport()


def test_what_a_drive_does_not_count_is_derived_from_the_records(load):
    drive = load()
    read_file(drive, 0)
    drive.write(bytes(895))
    report = drive.report()
    assert (report.bytes_read, report.bytes_written) == (5, 895)
    assert report.motion_seconds == pytest.approx(900 / 400e6)
    assert report.passes == pytest.approx(280 * 900 / 18e12)


def test_failed_read_is_a_hard_error_even_on_a_drive_with_no_logs(fake, device, load):
    device.lacks.add(scsi.LOG_SENSE)
    drive = load()
    fake.tapes[BARCODE].unreadable.add(0)
    with pytest.raises(MediumError):
        drive.read()
    assert drive.report() == DriveReport(hard_errors=1)


def test_next_holder_of_a_loaded_drive_does_not_tell_the_same_errors(fake, device, load):
    first = load()
    device.counters[3] = {2: 4, 6: 1}
    assert first.report() == DriveReport(retries=4, hard_errors=1)
    first.close()
    assert fake.open().drives()[0].report() == DriveReport()
    second = fake.open().drives()[0]
    second.seek(0)
    device.counters[3][2] += 2
    assert second.report() == DriveReport(retries=2)
    first.seek(0)
    assert first.report() == DriveReport()


def test_counter_that_starts_again_does_not_disturb_the_others(device, load):
    device.statistics = {0x14: {3: 400}}
    drive = load()
    device.counters[3] = {2: 9}
    drive.report()
    device.counters[3] = {2: 2}
    assert drive.report() == DriveReport(retries=2)


def test_lifetime_counter_that_appears_midway_is_not_one_mounts(device, load):
    drive = load()
    device.statistics = {0x14: {3: 400}, 0x17: {0x102: 1000}}
    assert drive.report() == DriveReport()


@pytest.mark.parametrize(("gap", "underruns"), [(1, 1), (logs.PAUSE, 3)])
def test_syncs_and_long_pauses_count_as_underruns(load, monkeypatch, gap, underruns):
    monkeypatch.setattr(logs, "monotonic", count(0, gap).__next__)
    drive = load()
    drive.read()
    drive.seek(1)
    for _ in range(3):
        drive.write(b"record")
    drive.sync()
    drive.write(b"record")
    assert drive.report().underruns == underruns


@pytest.mark.parametrize("trouble", ["reset", "failure"])
def test_trouble_with_the_logs_does_not_fail_the_work(device, load, trouble):
    if trouble == "reset":
        device.before(scsi.LOG_SENSE, device.reset)
    else:
        device.always[scsi.LOG_SENSE] = scsi.HARDWARE_ERROR
    assert read_file(load(), 0) == b"label"
