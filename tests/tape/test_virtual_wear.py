import shutil

import pytest

from preservation.errors import WrongUsage
from preservation.tape import alerts
from preservation.tape.devices import DriveReport
from preservation.tape.errors import MediumError
from preservation.tape.generations import generations
from preservation.tape.virtual.conditions import Conditions
from preservation.tape.virtual.library import VirtualLibrary

BARCODE, RECORDS, SIZE = "T00001L9", 200, 90
FULL = 10**9  # the scale at which the records fill a cartridge


@pytest.fixture
def folder(tmp_path):
    library = VirtualLibrary.create(tmp_path / "library", drives=2)
    library.add_blanks(["T00001"], generations()["LTO-9"])
    library.add_cleaner("CLN001L1")
    library.load(BARCODE, drive := library.drives()[0])
    for _ in range(RECORDS):
        drive.write(bytes(SIZE))
    drive.write_filemark()
    drive.sync()
    report = drive.report()
    assert (report.bytes_written, report.underruns) == (RECORDS * SIZE, 1)
    library.unload(drive)
    return library.folder


def read_through(folder, drive=0):
    """The records that failed, and the report. Each mount is as if by a new process."""
    library, failed = VirtualLibrary(folder), set()
    library.load(BARCODE, drive := library.drives()[drive])
    for record in range(RECORDS):
        drive.seek(0, record)
        try:
            assert drive.read() == bytes(SIZE)
        except MediumError:
            failed.add(record)
    report = drive.report()
    assert drive.report() == DriveReport()
    library.unload(drive)
    return failed, report


def clean(folder):
    library = VirtualLibrary(folder)
    library.clean("CLN001L1", library.drives()[0])


def test_library_that_is_not_told_to_wear_reports_its_use_and_keeps_no_wear(folder):
    failed, report = read_through(folder)
    assert (failed, report.bytes_read, report.alerts) == (set(), RECORDS * SIZE, set())
    assert report.motion_seconds == pytest.approx(RECORDS * SIZE / 400e6)
    assert not list(folder.rglob("*wear*"))


def test_scale_model_reports_as_a_whole_cartridge(folder):
    Conditions(scale=FULL).save(folder)
    failed, report = read_through(folder)
    assert (failed, report.bytes_read) == (set(), 18 * 10**12)
    assert (report.passes, report.motion_seconds) == pytest.approx((280, 12.5 * 3600))
    assert report.soft_errors > report.retries > 0


def test_seek_moves_the_tape(folder):
    Conditions(scale=FULL).save(folder)
    library = VirtualLibrary(folder)
    library.load(BARCODE, drive := library.drives()[0])
    drive.seek(0, 1)  # 1.4 wraps on
    report = drive.report()
    assert report.passes == pytest.approx(0.6)
    assert 60 < report.motion_seconds < 70


def test_worn_cartridge_fails_reads_and_most_succeed_later(folder):
    Conditions(scale=FULL, worn={BARCODE: 1.2}).save(folder)
    (first, report), (second, _) = read_through(folder), read_through(folder)
    assert report.hard_errors == len(first) > 5
    assert report.alerts == {alerts.HARD_ERROR, alerts.NEARLY_WORN_OUT}
    assert len(first & second) < len(first) / 2


def test_a_few_more_bytes_change_no_luck(folder, tmp_path):
    Conditions(scale=FULL // 1000, worn={BARCODE: 100}).save(folder)
    outcomes = []
    for size in (1, 2):
        library = VirtualLibrary(shutil.copytree(folder, tmp_path / f"twin {size}"))
        library.load(BARCODE, drive := library.drives()[0])
        drive.seek(1)
        drive.write(bytes(size))
        drive.write_filemark()
        drive.sync()
        library.unload(drive)
        failed, report = read_through(library.folder)
        outcomes.append((failed, report.soft_errors))
    assert outcomes[0] == outcomes[1] and all(outcomes[0])


def test_scars_outlast_the_mount(folder):
    Conditions(scale=FULL, worn={BARCODE: 10}).save(folder)
    failed, _ = read_through(folder)
    Conditions(scale=FULL).save(folder)
    assert set() < read_through(folder)[0] == read_through(folder, drive=1)[0] < failed


def test_bad_drive_fails_reads_that_the_other_makes(folder):
    Conditions(scale=FULL, bad_drives=["DRIVE02"]).save(folder)
    assert read_through(folder, drive=1)[0]
    assert not read_through(folder)[0]


def test_dirt_gathers_from_mount_to_mount_until_a_cleaning(folder):
    Conditions(scale=6 * FULL).save(folder)  # 75 hours each
    assert [read_through(folder)[1].alerts for _ in range(3)] == [set(), set(), {21}]
    clean(folder)
    assert not read_through(folder)[1].alerts


def test_bad_cleaner_fails_reads_for_a_few_mounts(folder):
    Conditions(scale=FULL, lots={"CLN001L1": "K7"}, bad_lots=["K7"]).save(folder)
    clean(folder)
    assert [bool(read_through(folder)[0]) for _ in range(4)] == [True, True, True, False]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ('{"sead": 1}', "no setting sead"),
        ('{"scale": 0}', "scale cannot be 0"),
        ('{"years": NaN}', "years cannot be NaN"),
        ('{"bad_drives": "DRIVE01"}', "bad_drives cannot be"),
        ('{"worn": {"T00001L9": "very"}}', "worn cannot be"),
        ('{"profile": "DAT"}', "Choose from: LTO, 8mm"),
        ("[]", "one JSON object"),
        ("{", "line 1"),
    ],
)
def test_mistake_in_the_conditions_is_named(folder, text, complaint):
    (folder / "wear.json").write_text(text)
    with pytest.raises(WrongUsage, match=f"wear.json: .*{complaint}"):
        read_through(folder)


def test_conditions_may_begin_with_a_byte_order_mark(folder):
    (folder / "wear.json").write_text('{"years": 3}\r\n', encoding="utf-8-sig")
    assert Conditions.load(folder) == Conditions(years=3)
