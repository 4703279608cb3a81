"""Short histories, written out mount by mount."""

from datetime import UTC, datetime, timedelta

import pytest

from preservation.health.diagnosis.diagnose import diagnose
from preservation.health.diagnosis.mount_history import CleaningRecord, History, MountRecord

TB = 10**12


class Record:
    def __init__(self):
        self.now = datetime(2030, 1, 1, tzinfo=UTC)
        self.mounts, self.cleanings, self.batches, self.media = [], [], {}, {}

    def mount(self, cartridge, drive="one", *, read=TB, hours=24, **counts):
        self.now += timedelta(hours=hours)
        counts = {"retries": 20 * read // TB, "soft_errors": 500 * read // TB} | counts
        self.mounts.append(MountRecord(cartridge, drive, self.now, read, **counts))

    def each(self, cartridges="ABCDEFGH", drive="one", **counts):
        for cartridge in cartridges:
            self.mount(cartridge, drive, **counts)

    def clean(self, lot):
        self.cleanings.append(CleaningRecord("one", lot, self.now + timedelta(minutes=1)))

    def verdicts(self):
        return diagnose(History(iter(self.mounts), self.cleanings, self.batches, self.media))

    def __getitem__(self, name):
        return next(verdict for verdict in self.verdicts() if verdict.name == name)

    def troubles(self):
        calm = ("good", "unknown")
        return {v.name: v.condition for v in self.verdicts() if v.condition not in calm}


@pytest.fixture
def record():
    record = Record()
    record.each(drive="one")
    record.each(drive="two")
    return record


def test_empty_history_has_no_verdicts():
    assert diagnose(History([])) == []


def test_tiny_mounts_raise_no_alarm_and_prove_nothing():
    record = Record()
    for retries in (0, 1, 40):
        record.each(read=4096, retries=retries)
    assert {verdict.condition for verdict in record.verdicts()} == {"unknown"}


def test_damage_met_in_tiny_mounts_is_not_put_down_to_the_drive():
    record = Record()
    record.each(read=4096, hard_errors=1)
    assert record.troubles() == dict.fromkeys("ABCDEFGH", "watch")


@pytest.mark.parametrize("after_cleanings", [False, True])
def test_damage_that_a_second_drive_meets_too_is_the_cartridges(record, after_cleanings):
    for cartridge in "ABCDEF":
        if after_cleanings:
            record.clean("K7")
        record.mount(cartridge, "one", hard_errors=2, hours=1)
        record.mount(cartridge, "two", hard_errors=2, hours=1)
    assert record.troubles() == dict.fromkeys("ABCDEF", "watch")
    record.each("ABCDEF", "three", read=TB // 2)  # what is left of them
    assert record.troubles() == dict.fromkeys("ABCDEF", "watch")


def test_soft_errors_alone_are_no_warning(record):
    for soft in (10**4, 10**5, 10**6):
        record.each(soft_errors=soft)
    assert record.troubles() == {}


def test_lone_cartridge_in_a_lone_drive_is_compared_with_its_past():
    record = Record()
    for retries in (20, 20, 20, 45, 80):
        record.mount("A", retries=retries, hours=4380)
    assert record.troubles() == {}
    record.mount("A", retries=100, hours=4380)
    assert record.troubles() == {"A": "warning"}
    assert record["A"].reason == "Its retries have risen from 0.8 to 3.8 times the usual rate."


def test_small_mounts_do_not_lift_a_warning(record):
    record.mount("A", retries=400)
    record.each("BC")
    record.each("A" * 30, read=10**9)
    assert record.troubles() == {"A": "warning"}


def test_sudden_retries_wait_for_the_drive_to_prove_itself(record):
    record.mount("A", retries=400)
    assert record.troubles() == {"A": "watch"}
    record.mount("B")
    assert record.troubles() == {"A": "warning"}


def test_sudden_retries_are_in_doubt_only_until_the_next_reading(record):
    record.mount("A", retries=400)
    record.mount("A", "two", retries=62)  # neither calm nor troubled
    assert record.troubles() == {}


def test_a_few_retries_after_none_are_no_warning():
    record = Record()
    record.each(retries=0)
    record.each("AAA", retries=4)
    assert record.troubles() == {}


def test_generations_and_writes_are_compared_with_their_like(record):
    record.media = dict.fromkeys("WXYZ", "LTO-5")
    record.each("WXYZ", retries=600)
    record.each(read=0, bytes_written=TB, retries=900, soft_errors=9)
    assert record.troubles() == {}


def test_hard_error_is_forgiven_only_by_as_long_a_reading(record):
    record.mount("A", hard_errors=1)
    record.mount("A", read=TB // 100)
    assert record.troubles() == {"A": "watch"}
    record.mount("A")
    assert (record["A"].condition, record["A"].hard_errors) == ("good", 1)


@pytest.mark.parametrize(
    ("drive", "hours", "condition"),
    [("one", 0.1, "watch"), ("one", 24, "bad"), ("two", 0.1, "watch")],
)
def test_hard_error_is_permanent_only_if_a_later_reading_fails(record, drive, hours, condition):
    record.mount("A", hard_errors=1)
    record.mount("A", drive, hard_errors=1, hours=hours)
    assert record.troubles() == {"A": condition}


def test_hard_errors_that_keep_coming_back_are_a_warning(record):
    for errors in (1, 0, 1, 0):
        record.mount("A", hard_errors=errors)
    assert record.troubles() == {"A": "warning"}


def test_drive_is_suspected_then_condemned_then_cleared(record):
    record.each("ABC", retries=400, hard_errors=2)
    assert record.troubles() == {"one": "warning"}
    record.each("ABC", "two")
    assert record.troubles() == {"one": "bad"}
    assert record["one"].reason == (
        "It has had 20 times the usual retries and 6 hard errors with 3 cartridges, "
        "3 of which then did well in another drive."
    )
    record.each("DE")
    assert record.troubles() == {}


def test_dirty_drive_is_not_condemned_until_cleaning_has_failed(record):
    record.each(retries=400, alerts=[20])
    assert record.troubles() == {"one": "warning"}
    record.clean("K")
    record.each(retries=400, alerts=[20])
    assert record.troubles() == {"one": "bad"}


def test_drive_without_counters_is_unknown_but_answers_for_hard_errors(record):
    record.each(drive="mute", retries=0, soft_errors=0)
    assert (record["mute"].condition, record.troubles()) == ("unknown", {})
    record.each(drive="mute", retries=0, soft_errors=0, hard_errors=1)
    assert record.troubles() == {"mute": "bad"}


def test_drive_without_counters_does_not_clear_a_cartridge(record):
    record.mount("A", retries=400)
    record.each("BC")
    record.mount("A", "mute", retries=0, soft_errors=0)
    assert record.troubles() == {"A": "warning"}


def test_drive_that_fails_now_and_then_is_found(record):
    for cartridge in "ABCDEF":
        record.mount(cartridge, hard_errors=1)
        record.each("GH")
        record.each(drive="two")
    assert record.troubles() == {"one": "bad"}
    assert record["A"].hard_errors == 0


def test_errors_just_after_a_cleaning_count_against_the_lot(record):
    record.clean("K")
    record.mount("A", hard_errors=3)
    assert record.troubles() == {}
    assert (record["K"].hard_errors, record["A"].hard_errors) == (3, 0)
    for cartridge in "BCD":
        record.each("EFGH")
        record.clean("K")
        record.mount(cartridge, hard_errors=1)
    assert record.troubles() == {"K": "bad"}


def test_failing_cartridge_cannot_hide_behind_cleanings(record):
    for _ in range(3):
        record.clean("K")
        record.mount("A", hard_errors=1)
        record.each("BC")
    assert record.troubles() == {"A": "bad"}


def test_flags_warn_of_what_they_blame(record):
    record.mount("A", alerts=[19])
    record.mount("B", "two", alerts=[38])
    assert record.troubles() == {"A": "warning", "two": "warning"}
    assert record["A"].reason == "A drive reports that the cartridge is nearly worn out."


def test_one_worn_cartridge_does_not_condemn_its_batch(record):
    record.batches = dict.fromkeys("ABCDEFGH", "spring") | {"Z": "unread"}
    record.mount("A", alerts=[19])
    assert (record["spring"].condition, record["unread"].condition) == ("good", "unknown")
    record.each("BCD", alerts=[19])
    assert record["spring"].condition == "bad"


def test_order_of_rows_and_forgotten_drives_do_not_matter(record):
    record.mount("A", None, hard_errors=1, alerts=[19])
    record.each("BCD", retries=400)
    in_order = record.verdicts()
    record.mounts.reverse()
    assert record.verdicts() == in_order
    assert record.troubles() == {"A": "warning", "one": "warning"}
