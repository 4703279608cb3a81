from datetime import timedelta

import pytest

from preservation.errors import WrongUsage
from preservation.units import parse_duration


def test_the_longest_duration_is_read():
    assert parse_duration("365000d") == timedelta(days=365_000)


@pytest.mark.parametrize("text", ["365001d", "9999999999999d"])
def test_a_duration_past_the_calendar_is_refused(text):
    with pytest.raises(WrongUsage, match="too long"):
        parse_duration(text)
