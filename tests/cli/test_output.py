import pytest

from preservation.cli.output import Output

ROWS = [["漢字", 1, "first\nsecond"], ["[bold]a\x1b[2J", 20, "long " * 30 + "title"]]


def test_piped_table_is_aligned_unwrapped_and_harmless(capsys):
    Output(as_json=False).table(["Name", "Files", "Found"], ROWS)

    assert capsys.readouterr().out.splitlines() == [
        "Name         Files  Found",
        "漢字         1      first",
        "                    second",
        f"[bold]a␛[2J  20     {ROWS[1][2]}",
    ]


@pytest.mark.parametrize(("times", "wrapped"), [(1, True), (501, False)])
def test_terminal_wraps_a_table_unless_it_is_very_long(capsys, monkeypatch, times, wrapped):
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("COLUMNS", "80")

    Output(as_json=False).table(["Name", "Files", "Found"], ROWS * times)

    shown = capsys.readouterr().out
    assert shown.count("title") == times
    assert (ROWS[1][2] not in shown) == wrapped
