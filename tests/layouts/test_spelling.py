import pytest

from preservation.errors import WrongUsage
from preservation.layouts.choices import layout_for
from preservation.layouts.layout_names import parse_choice, spell


@pytest.mark.parametrize(
    ("given", "spelt"),
    [
        ("single", "single"),
        ("stripe:rotating", "stripe:8+2"),
        (" Stripe : 4+1 : FIXED ", "stripe:4+1:fixed"),
        ("parallel:4+2:fixed", "parallel:4+2"),
        ("vertical:single-family:slice=8", "vertical:8+2"),
        ("vertical:6+2:slice=3:combined", "vertical:6+2:combined:slice=3"),
        ("auto:threshold=1000000000", "auto:8+2"),
        ("auto:4+2:immediate:threshold=1.5G", "auto:4+2:immediate:threshold=1536M"),
        ("auto:threshold=1001", "auto:8+2:threshold=1001"),
    ],
)
def test_a_choice_has_one_spelling_which_gives_it_back(given, spelt):
    assert spell(parse_choice(given)) == spelt
    assert parse_choice(spelt) == parse_choice(given)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ("raid", "no layout 'raid'"),
        ("vertical:4+0", "needs parity"),
        ("single:fixed", "no parity to keep fixed"),
        ("parallel:rotating", "for the stripe layout only"),
        ("stripe:fixed:rotating", "contradicts"),
        ("stripe:immediate", "formation is for the vertical and auto layouts"),
        ("parallel:slice=2", "slice is for the vertical and auto layouts"),
        ("vertical:threshold=1G", "for the auto layout only"),
        ("vertical:6+2:slice=4", "must divide the 6 data cartridges.*1, 2, 3, 6"),
        ("vertical:immediate:slice=2", "for single-family sets"),
        ("vertical:slice=0", "must divide"),
        ("vertical:slice=two", "number of cartridges"),
        ("auto:threshold=0", "from 1 byte"),
        ("auto:threshold=99999999T", "from 1 byte"),
        ("auto:threshold=big", "not a size"),
        ("vertical:family", "not a setting.*multi-family"),
    ],
)
def test_a_bad_choice_is_refused_with_its_cause(given, cause):
    with pytest.raises(WrongUsage, match=cause):
        parse_choice(given)


def test_auto_turns_parallel_at_its_threshold():
    assert [layout_for("auto", 100, size) for size in (99, 100)] == ["vertical", "parallel"]
    assert layout_for("vertical", 0, 10**12) == "vertical"
