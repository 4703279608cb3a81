import os

import pytest

from tests.catalogues import lose_catalogue
from tests.cli.shell import SMALL, contents

pytestmark = pytest.mark.long


def assert_nothing_was_kept(strongroom):
    assert strongroom.json("list")["packages"] == []
    assert not [path for path in (strongroom.home / "spool").rglob("*") if path.is_file()]


def test_a_missing_path_is_rejected_and_the_rest_go_on(strongroom, deposit):
    report = strongroom.json("ingest", "nowhere", deposit, status=1)
    (rejected,) = report["rejected"]
    assert rejected["source"] == "nowhere"
    assert "nowhere" in rejected["reason"]
    assert [package["title"] for package in report["packages"]] == ["papers"]


def test_an_unreadable_file_rejects_its_whole_deposit(strongroom, deposit):
    (deposit / "scan.bin").chmod(0)
    if os.geteuid() == 0:
        powers = "-dac_override,-dac_read_search"
        strongroom.program[:0] = ["setpriv", f"--bounding-set={powers}", f"--inh-caps={powers}"]
    (rejected,) = strongroom.json("ingest", deposit, status=1)["rejected"]
    assert "scan.bin" in rejected["reason"]
    assert "permission" in rejected["reason"].lower()
    assert_nothing_was_kept(strongroom)


def test_malformed_xml_is_rejected_with_its_line(strongroom, deposit, tmp_path):
    (tmp_path / "dc.xml").write_text("<dc>\n<title>Letters</dc>")
    (rejected,) = strongroom.json("ingest", deposit, "--metadata", "dc.xml", status=1)["rejected"]
    assert "dc.xml" in rejected["reason"]
    assert "line 2" in rejected["reason"]
    assert_nothing_was_kept(strongroom)


def test_a_full_spool_is_status_3_and_keeps_nothing(strongroom, deposit):
    strongroom.configure('[spool]\nlimit = "1M"')
    report = strongroom.json("ingest", deposit, status=3)
    assert "spool is full" in report["error"]
    assert report["packages"] == report["rejected"] == []
    assert_nothing_was_kept(strongroom)


def test_no_blank_cartridge_is_status_3_and_the_package_stays_safe(homeless, deposit, tmp_path):
    homeless.run("init", "--remote", "1+1", "--cartridges", "2", "--cartridge-size", "8M")
    homeless.preserve(deposit)
    report = homeless.json("ingest", deposit, "--family", "other", "--flush", status=3)
    assert "blank" in report["error"]
    (package,) = report["packages"]
    assert package["state"] == "staged"
    assert "blank" in homeless.run("flush", status=3).stderr
    homeless.run("restore", package["id"], "--to", "out")
    assert contents(tmp_path / "out" / package["id"] / "data" / "objects") == contents(deposit)


def test_an_unknown_package_is_status_1(strongroom):
    assert "abcdef12" in strongroom.json("show", "abcdef12", status=1)["error"]
    assert strongroom.json("restore", "abcdef12", "--to", "out", status=1)["restored"] == []


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["polish"], "polish"),
        (["restore", "abcd"], "--to"),
        (["ingest", ""], "empty"),
        (["show", "\udcff"], "UTF-8"),
        (["serve", "--bind", "8000"], "HOST:PORT"),
        (["init", "--remote", "17+2"], "17+2"),
        (["init", "--cartridge-size", "big"], "big"),
        (["init", "--layout", "spiral"], "spiral"),
        (["init", "--drives", "0"], "drive"),
        (["list"], "strongroom init"),
        (["ingest", "."], "strongroom init"),
        (["user", "list"], "strongroom init"),
        (["serve", "--bind", "127.0.0.1:0"], "strongroom init"),
    ],
)
def test_wrong_usage_is_status_2_and_makes_nothing(homeless, tmp_path, arguments, cause):
    assert cause in homeless.json(*arguments, status=2)["error"]
    assert list(tmp_path.iterdir()) == []


def test_a_mistake_in_the_options_is_named(strongroom):
    strongroom.configure("[tape]\nflush_agee = '1h'")
    assert "tape.flush_agee" in strongroom.json("list", status=2)["error"]


def test_init_leaves_an_existing_archive_alone(strongroom, deposit):
    package = strongroom.preserve(deposit)
    before = contents(strongroom.home / "libraries")
    assert "already" in strongroom.json("init", status=1)["error"]
    assert strongroom.json("init", "--if-missing")["created"] is False
    assert strongroom.json("show", package)["state"] == "preserved"

    lose_catalogue(strongroom.home)
    assert "catalogue is missing" in strongroom.json("init", *SMALL, status=1)["error"]
    assert contents(strongroom.home / "libraries") == before
