import io

import pytest

from preservation.cli.arguments import ask_to_type
from preservation.errors import Rejected

pytestmark = pytest.mark.long


def test_default_action_takes_its_flags_without_being_named(strongroom):
    assert strongroom.json("requests", "--site", "primary")["requests"] == []
    assert "no site 'done'" in strongroom.json("requests", "--site=done", status=2)["error"]
    assert "verdicts" in strongroom.json("health", "--home", strongroom.home, "--all")
    assert "alerts" in strongroom.json("alerts", "--closed")
    assert "review" in strongroom.run("health", "--help").stdout


@pytest.mark.parametrize("piped", ["", "no\n"])
def test_refusal_does_not_share_a_line_with_the_prompt(monkeypatch, capsys, piped):
    monkeypatch.setattr("sys.stdin", io.StringIO(piped))

    with pytest.raises(Rejected, match="Not confirmed"):
        ask_to_type("erase", "It will be erased.")

    assert capsys.readouterr().err.endswith("to go on: \n")


def test_lists_take_a_format_and_give_totals_and_show_says_what_stops_a_write(strongroom, deposit):
    (package,) = strongroom.json("ingest", deposit)["packages"]

    totals = {"packages": 1, "files": 2, "bytes": 2_000_013}
    assert strongroom.json("list", "--format", "txt")["totals"] == totals
    assert strongroom.json("list", "--format", "tif")["packages"] == []
    assert "Total: 1 package, 2 files" in strongroom.run("list").stdout
    assert strongroom.json("formats", "--format", ".txt")["totals"] == {"files": 1, "bytes": 13}
    assert strongroom.json("formats", "risks", "--format", "txt")["risks"] == []
    assert "Nothing is written by itself" in strongroom.run("show", package["id"]).stdout
