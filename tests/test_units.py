from datetime import timedelta

import pytest

from preservation import units
from preservation.errors import WrongUsage
from preservation.units import parse_duration


def test_the_longest_duration_is_read():
    assert parse_duration("365000d") == timedelta(days=365_000)


@pytest.mark.parametrize("text", ["365001d", "9999999999999d"])
def test_a_duration_past_the_calendar_is_refused(text):
    with pytest.raises(WrongUsage, match="too long"):
        parse_duration(text)


@pytest.mark.parametrize(
    ("text", "in_planning", "elsewhere"),
    [
        ("144TB", 144 * 10**12, 144 * 2**40),
        (" 1.5 gb ", 15 * 10**8, 3 * 2**29),
        ("144\N{NO-BREAK SPACE}TB", 144 * 10**12, 144 * 2**40),
        ("2PB", 2 * 10**15, 2**51),
        ("144T", 144 * 2**40, 144 * 2**40),
        ("144TiB", 144 * 2**40, 144 * 2**40),
        ("2P", 2**51, 2**51),
        ("2PiB", 2**51, 2**51),
        ("512B", 512, 512),
        ("512", 512, 512),
    ],
)
def test_only_planning_reads_tb_as_decimal(text, in_planning, elsewhere):
    assert (units.parse_planning_size(text), units.parse_size(text)) == (in_planning, elsewhere)


@pytest.mark.parametrize("text", ["1,5TB", "1,000 TB", "TB", "-1P", "2EB"])
def test_an_unclear_size_is_refused(text):
    with pytest.raises(WrongUsage, match="is not a size"):
        units.parse_planning_size(text)


def test_only_zero_reads_as_zero():
    figures = [0, 0.04, 0.0000149, 1e-9, 0.06, 1234.56]
    expected = ["0.0", "0.04", "0.00001", "under 0.000001", "0.1", "1,234.6"]
    assert [*map(units.format_number, figures)] == expected
    assert [*map(units.format_size, (0, 0.3, 1000))] == ["0 B", "0.3 B", "1000 B"]


def test_a_small_figure_has_no_exponent():
    assert [*map(units.without_exponent, (5.13e-05, 0.015, 30.0))] == ["0.0000513", "0.015", "30"]
    assert [*map(units.without_exponent, (0, 1e-300))] == ["0", "1e-300"]


def test_only_the_whole_reads_as_100_percent():
    shares = [0, 0.0004, 0.9996, 1, 12]
    assert [*map(units.format_percent, shares)] == ["0%", "0.04%", "99%", "100%", "1,200%"]
    assert [*map(units.format_share, shares)] == ["0 %", "0.04 %", "99.9 %", "100 %", "1200 %"]
