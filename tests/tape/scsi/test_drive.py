from contextlib import suppress

import pytest

from preservation.tape import errors
from preservation.tape.devices import DriveReport, Medium, read_file
from preservation.tape.scsi.drive import open_drive
from preservation.tape.scsi.sense import Key, Sense
from preservation.tape.scsi.transport import NoReply, Reply
from tests.tape.scsi import fake_drive as scsi

LABELLED = [b"label", None]


@pytest.fixture
def device(fake):
    return fake.drives[0]


@pytest.fixture
def tape(fake):
    return fake.tapes["AAA001L8"]


@pytest.fixture
def drive(fake, tape):
    """At the end of a labelled cartridge."""
    tape.objects, tape.synced = list(LABELLED), len(LABELLED)
    library = fake.open()
    library.load(tape.barcode, drive := library.drives()[0])
    drive.seek(1)
    return drive


def lose_connection():
    raise NoReply("the connection was lost")


def test_both_formats_of_sense_data_say_the_same():
    fixed = bytes.fromhex("f0 00 20 ffffff00 0a 00000000 0000 00000000")
    descriptor = bytes.fromhex("72 00 0000 000000 10 000a8000ffffffffffffff00 04020020")
    expected = Sense(Key.NO_SENSE, wrong_length=True, information=-256)
    assert Sense.decode(fixed) == Sense.decode(descriptor) == expected


def test_drive_is_put_in_variable_block_mode(drive, device):
    assert device.block_length == 0


def test_locate_spares_the_rewind_and_reading_on_needs_no_seek(drive, device, tape):
    tape.objects += [b"x", None, b"a", b"b", b"c", None, b"d", None]
    drive.seek(3)
    device.seen.clear()
    for record, content in [(1, b"b"), (2, b"c")]:
        drive.seek(2, record)
        assert drive.read(1) == content
    to_file = [scsi.LOCATE, scsi.POSITION, scsi.SPACE, scsi.POSITION]
    assert device.seen == [*to_file, scsi.SPACE, *[scsi.READ, scsi.POSITION] * 2]


@pytest.fixture
def visited(drive, device, tape):
    """The drive has been to files 2 and 3."""
    tape.objects += [b"x", None, b"a", b"b", b"c", None, b"d", b"e", None]
    tape.synced = len(tape.objects)
    drive.seek(2)
    drive.seek(3)
    device.seen.clear()


def test_record_of_a_file_that_was_visited_is_reached_in_one_motion(drive, device, visited):
    for file, record, content in [(2, 2, b"c"), (3, 1, b"e"), (2, 0, b"a")]:
        drive.seek(file, record)
        assert drive.read(1) == content
    assert device.seen == [scsi.LOCATE, scsi.POSITION, scsi.READ, scsi.POSITION] * 3


def test_locate_that_stops_elsewhere_is_not_believed(drive, device, visited):
    device.before(scsi.LOCATE, lambda: setattr(device, "at", 5) or Reply())
    drive.seek(2, 2)
    assert drive.read(1) == b"c"


def test_cartridge_that_fails_a_locate_is_reached_by_spacing(drive, device, visited):
    device.always[scsi.LOCATE] = scsi.check(3, 0x3B)
    with pytest.raises(errors.MediumError):
        drive.seek(2, 2)
    drive.seek(2, 2)
    assert drive.read(1) == b"c"


@pytest.mark.parametrize("record", [3, 4, 5, 50])
def test_locate_past_the_end_of_a_file_reads_nothing_of_the_next(drive, visited, record):
    drive.seek(2, record)
    assert drive.read(1) is None


def test_addresses_are_forgotten_with_the_drive(drive, tape, visited):
    drive.close()
    tape.objects.insert(2, b"longer")
    drive.seek(2, 1)
    assert drive.read(1) == b"b"


@pytest.mark.parametrize("lacks", [set(), {scsi.LOCATE}, {scsi.MAINTENANCE_IN}])
def test_empty_drive_seeks_directly_only_if_it_says_that_it_locates(fake, device, lacks):
    device.lacks = lacks
    assert fake.open().drives()[0].seeks_directly == (not lacks)


@pytest.mark.parametrize("habit", ["start", "end", "before"])
def test_files_are_found_wherever_the_makers_locate_stops(drive, device, tape, habit):
    device.locates_to = habit
    tape.objects += [each for file in range(1, 5) for each in (bytes([file]), b"more", None)]
    for file in (4, 2, 1, 3, 3):
        assert read_file(drive, file) == bytes([file]) + b"more"
    drive.seek(5)
    with pytest.raises(errors.EndOfData):
        drive.seek(7)


def test_early_warning_is_a_success_and_overflow_is_not(drive, tape):
    tape.early_warning, tape.capacity = 20, 30
    assert [drive.write(bytes(10)), drive.write(bytes(10))] == [False, True]
    with pytest.raises(errors.EndOfMedium, match="AAA001L8"):
        drive.write(bytes(10))
    drive.sync()
    assert tape.synced == 4


@pytest.mark.parametrize("kind", ["protected", "worm"])
def test_protected_or_write_once_cartridge_is_not_erased(drive, tape, kind):
    setattr(tape, kind, True)
    assert drive.medium() == Medium(tape.protected, tape.worm)
    with pytest.raises(errors.WriteProtected, match="AAA001L8"):
        drive.erase()
    assert tape.objects == LABELLED


def test_generation_that_can_only_be_read_is_no_fault_of_the_drive(drive, device):
    device.before(scsi.WRITE, scsi.check(7, 0x30, 0x05))
    with pytest.raises(errors.MediumError, match="AAA001L8 is of a kind that cannot be written"):
        drive.write(b"data")


def test_protected_cartridge_is_not_written(drive, tape):
    tape.protected = True
    with pytest.raises(errors.WriteProtected):
        drive.write(b"data")


@pytest.mark.parametrize("lacks", [set(), {scsi.LOCATE}])
def test_unreadable_record_does_not_hide_the_next(fake, device, tape, lacks):
    tape.objects, tape.unreadable, device.lacks = [*LABELLED, b"a", b"b", None], {2}, lacks
    library = fake.open()
    library.load(tape.barcode, drive := library.drives()[0])
    with pytest.raises(errors.MediumError, match=r"AAA001L8.*3/11/00"):
        read_file(drive, 1)
    drive.seek(1, 1)
    assert drive.read() == b"b"


@pytest.mark.parametrize("step", ["write", "sync", "report"])
@pytest.mark.parametrize("mishap", ["reset", "lost connection", "hardware", "no sense"])
def test_fault_in_mid_write_stops_all_writing_until_the_place_is_proved(
    drive, device, tape, step, mishap
):
    drive.write(b"buffered")
    opcode = {"write": scsi.WRITE, "sync": scsi.FILEMARKS, "report": scsi.LOG_SENSE}[step]
    actions = {"reset": device.reset, "lost connection": lose_connection}
    device.before(
        opcode, {**actions, "hardware": scsi.HARDWARE_ERROR, "no sense": Reply(2)}[mishap]
    )
    first = (lambda: drive.write(b"next")) if step == "write" else getattr(drive, step)
    for attempt in (first, drive.sync, drive.write_filemark, drive.read, drive.sync):
        with pytest.raises(errors.DriveFault):
            attempt()
    assert read_file(drive, 0) == b"label"


def test_reset_whose_notice_went_elsewhere_fails_the_sync(drive, device):
    drive.write(b"buffered")
    device.reset()
    device.attentions.clear()
    with pytest.raises(errors.DriveFault, match="not where it should be"):
        drive.sync()


@pytest.mark.parametrize("lacks", [set(), {scsi.LOCATE}])
@pytest.mark.parametrize("step", [lambda d: d.write(b"next"), lambda d: d.write_filemark()])
def test_reset_whose_notice_went_elsewhere_overwrites_nothing(drive, device, tape, step, lacks):
    device.lacks = lacks
    drive.write(b"buffered")
    device.reset()
    device.attentions.clear()
    with pytest.raises(errors.DriveFault, match="start of the tape"):
        step(drive)
    assert tape.objects == LABELLED


def test_write_error_told_late_fails_every_sync(drive, device):
    drive.write(b"buffered")
    device.before(scsi.FILEMARKS, scsi.check(3, 0x0C, deferred=True))
    with pytest.raises(errors.MediumError):
        drive.sync()
    with pytest.raises(errors.DriveFault):
        drive.sync()


@pytest.mark.parametrize("reply", [Reply(8), scsi.check(6, 0x3F, 0x0E)])
def test_busy_drive_or_harmless_news_writes_the_record_once(drive, device, tape, reply):
    device.before(scsi.WRITE, reply)
    drive.write(b"once")
    assert tape.objects == [*LABELLED, b"once"]


def test_drive_found_loaded_is_not_written_where_it_happens_to_stand(fake, drive, tape):
    with pytest.raises(errors.DriveFault, match="does not know its place"):
        open_drive(fake.drive_addresses[0]).write(b"blind")
    assert tape.objects == LABELLED


def test_errors_and_alerts_are_each_reported_once(drive, device):
    device.counters, device.alerts = {2: {2: 4, 3: 5}, 3: {3: 2, 6: 1}}, {4}
    assert drive.report() == DriveReport(7, 4, 1, frozenset({4}))
    device.counters[3][3] += 3
    assert drive.report() == DriveReport(soft_errors=3)


def test_another_drive_at_the_same_address_is_refused(drive, device):
    drive.close()
    device.serial = "OTHER"
    with pytest.raises(errors.LibraryOffline, match="is now OTHER"):
        drive.seek(0)


@pytest.mark.parametrize(
    ("sense", "error"),
    [
        ((7, 0x52, 0x00), errors.MediumError),
        ((4, 0x52, 0x00), errors.MediumError),
        ((7, 0x50, 0x01), errors.WriteOnce),
        ((7, 0x5A, 0x02), errors.WriteProtected),
        ((3, 0x85, 0x02), errors.DriveFault),
        ((3, 0xEE, 0xF1), errors.DriveFault),
        ((7, 0x74, 0x01), errors.DriveFault),
        ((7, 0xEF, 0x10), errors.DriveFault),
    ],
)
def test_refused_write_blames_the_part_that_the_sense_names(drive, device, sense, error):
    device.before(scsi.WRITE, scsi.check(*sense))
    with pytest.raises(errors.TapeError) as raised:
        drive.write(b"data")
    assert type(raised.value) is error


@pytest.mark.parametrize(
    ("sense", "error"),
    [
        ((7, 0x74, 0x01), errors.Encrypted),
        ((7, 0x74, 0x03), errors.Encrypted),
        ((7, 0xEF, 0x10), errors.Encrypted),
        ((7, 0x74, 0x61), errors.DriveFault),  # the key manager does not answer
        ((7, 0xEE, 0x0E), errors.DriveFault),
        ((8, 0x0B, 0x01), errors.DriveFault),  # too hot, which is no blank tape
    ],
)
def test_refused_read_tells_a_missing_key_from_a_fault(drive, device, sense, error):
    device.before(scsi.READ, scsi.check(*sense))
    with pytest.raises(errors.TapeError) as raised:
        read_file(drive, 0)
    assert type(raised.value) is error


@pytest.mark.parametrize("opcode", [scsi.WRITE, scsi.FILEMARKS])
def test_write_that_was_done_twice_fails_the_sync(drive, device, opcode):
    device.twice(opcode)
    drive.write(b"data") if opcode == scsi.WRITE else drive.write_filemark()
    with pytest.raises(errors.DriveFault, match="at block 4, and not 3"):
        drive.sync()


@pytest.mark.parametrize("lacks", [set(), {scsi.LOCATE}])
@pytest.mark.parametrize("opcode", [scsi.READ, scsi.SPACE])
@pytest.mark.parametrize("goal", [(1, 0), (1, 1), (1, 2), (2, 0), (2, 2)])
def test_motion_that_was_done_twice_gives_no_other_record(drive, device, tape, opcode, goal, lacks):
    tape.objects += [b"10", b"11", b"12", None, b"20", b"21", b"22", None]
    device.lacks = lacks
    for skip in (0, 1):
        drive.seek(0)
        device.twice(opcode, skip)
        for _ in range(3):
            with suppress(errors.DriveFault):
                drive.seek(*goal)
                found = drive.read(2)
                break
        else:
            pytest.fail("The fault did not pass.")
        assert found == b"%d%d" % goal


def test_start_flag_at_block_one_does_not_stop_a_label(fake, device, tape):
    device.start_flag_until = 1
    library = fake.open()
    library.load(tape.barcode, drive := library.drives()[0])
    drive.write(b"VOL1")
    drive.write(b"label")
    drive.sync()
    assert tape.objects == [b"VOL1", b"label"]


@pytest.mark.parametrize("reports", [True, False])
def test_timeouts_are_the_drives_own_or_else_the_longest_known(fake, device, tape, reports):
    device.timeouts = {scsi.WRITE: 5000, scsi.READ: 700, scsi.FILEMARKS: 0, scsi.LOAD: 900}
    device.lacks = set() if reports else {scsi.MAINTENANCE_IN}
    library = fake.open()
    library.load(tape.barcode, drive := library.drives()[0])
    for _ in range(2):
        drive.write(b"data")
        drive.write_filemark()
    drive.seek(0)
    drive.seek(2)
    drive.eject()
    opcodes = scsi.WRITE, scsi.READ, scsi.FILEMARKS, scsi.LOCATE, scsi.LOAD
    given = [device.timeouts_given[opcode] for opcode in opcodes]
    assert given == [*((5000, 700) if reports else (1920, 2340)), 1920, 3940, 3 * 3600]
