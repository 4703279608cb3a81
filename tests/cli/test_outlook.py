import pytest

pytestmark = pytest.mark.long


def test_capacity_is_forecast_at_a_rate_that_is_supposed(strongroom):
    report = strongroom.json("plan", "capacity", "--rate", "1T/day")

    # 20 cartridges that take 17.91 TB, at the remote site in four sets of 3+2.
    assert [site["days_of_blanks"] for site in report["sites"]] == [326, 196]
    assert "No growth is on record" in strongroom.run("plan", "capacity").stdout
    assert "20T/month" in strongroom.json("plan", "capacity", "--rate", "1T", status=2)["error"]


def test_format_is_reported_for_as_long_as_it_is_watched(strongroom, deposit):
    strongroom.run("ingest", deposit)

    said = strongroom.run("formats", "watch", "x-fmt/111", "--risk", "low").stdout

    assert "holds 1 such file" in said
    assert strongroom.json("formats", "watch-list")["watch_list"][-1]["name"] == "Plain Text File"
    assert "Plain Text File" in strongroom.run("formats", "risks").stdout
    strongroom.run("formats", "unwatch", "x-fmt/111")
    assert "x-fmt/111" not in [row["puid"] for row in strongroom.json("formats", "risks")["risks"]]
    assert "no family" in strongroom.json("formats", "--family", "x", "risks", status=1)["error"]
