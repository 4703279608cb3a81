import pytest

from preservation.forecast.capacity import YEAR
from preservation.forecast.drive_load import CopyLoad, DriveLoad
from preservation.parity.scheme import Scheme

LTO_9 = 400e6  # bytes a second
TEN_PETABYTES_A_YEAR = 1e16 / YEAR


def load(scheme, rate=TEN_PETABYTES_A_YEAR, held=0):
    return DriveLoad([CopyLoad(scheme, rate, held, audit_days=144)], LTO_9)


@pytest.mark.parametrize(
    ("scheme", "writing", "audit_hours", "drives"),
    [(Scheme(1, 0), 1.6, 48, [5, 10, 15]), (Scheme(8, 2), 5.3, 161, [20, 40, 50])],
)
def test_the_sizing_for_ten_petabytes_a_year(scheme, writing, audit_hours, drives):
    found = load(scheme)
    assert round(found.writing_hours / 24, 1) == writing
    assert round(found.audit_hours(YEAR)) == audit_hours
    assert [found.drives_needed(years * YEAR) for years in (1, 3, 5)] == drives


def test_an_archive_that_does_not_grow_still_needs_hours_for_its_audits():
    found = load(Scheme(1, 0), rate=0, held=144 * 3600 * LTO_9)
    assert (found.writing_hours, found.audit_hours(0), found.audit_hours(YEAR)) == (0, 1, 1)


def test_a_small_archive_needs_one_drive_however_wide_its_sets():
    assert load(Scheme(8, 2), rate=1e9).drives_needed(YEAR) == 1
    assert DriveLoad([], LTO_9).drives_needed(YEAR) == 1
