import shutil

import pytest

from tests.cli.shell import change_bytes, contents

pytestmark = pytest.mark.both_databases


def test_a_folder_survives_damage_at_both_sites(strongroom, deposit, tmp_path):
    (staged,) = strongroom.json("ingest", deposit, "--family", "letters")["packages"]
    package = staged["id"]
    assert (staged["state"], staged["files"], staged["bytes"]) == ("staged", 2, 2_000_013)
    assert strongroom.json("flush")["mounts"] >= 6
    (listed,) = strongroom.json("list")["packages"]
    assert (listed["id"], listed["state"], listed["family"]) == (package, "preserved", "letters")

    (primary,) = strongroom.cartridges(package, "primary")
    changed, gone, *_ = strongroom.cartridges(package, "remote")
    change_bytes(primary)
    change_bytes(changed)
    shutil.rmtree(gone)
    damage = {(primary.name, "unpointed"), (changed.name, "unpointed"), (gone.name, "pointed")}

    looked = strongroom.run("audit", "--no-repair", status=1)
    assert all(barcode in looked.stdout for barcode, _kind in damage)
    findings = strongroom.json("audit")["findings"]
    assert {(f["cartridge"], f["kind"]) for f in findings if f["repaired"]} == damage
    for site in ("primary", "remote"):
        report = strongroom.json("restore", package[:8], "--to", site, "--site", site)
        assert report["restored"] == [package]
        assert report["corrected"] == {"pointed": 0, "unpointed": 0}
        assert contents(tmp_path / site / package / "data" / "objects") == contents(deposit)


@pytest.mark.long
def test_audit_names_the_replacement_cartridge_and_the_title(strongroom, deposit):
    package = strongroom.preserve(deposit)
    gone, *kept = strongroom.cartridges(package, "remote")
    shutil.rmtree(gone)

    said = strongroom.run("audit", "--site", "remote").stdout

    (new,) = {*strongroom.cartridges(package, "remote")} - {*kept}
    assert f"{gone.name} was rebuilt on {new.name}, from the rest of its set." in said
    assert f"{gone.name} affected “papers”: " in said
    assert f"/packages/{package}/" in said


@pytest.mark.long
def test_add_blanks_warns_of_those_that_the_site_cannot_write(strongroom):
    said = strongroom.run("site", "add-blanks", "remote", 2, "--generation", "LTO-5").stdout

    assert "2 more blanks cannot be used" in said


@pytest.mark.long
def test_an_offline_site_is_status_3(strongroom, deposit, tmp_path):
    package = strongroom.preserve(deposit)
    (strongroom.home / "libraries" / "remote").rename(tmp_path / "away")

    audit = strongroom.json("audit", status=3)
    assert "remote" in audit["error"]
    assert audit["findings"] == audit["lost"] == []
    restore = strongroom.json("restore", package, "--to", "out", "--site", "remote", status=3)
    assert [failure["id"] for failure in restore["failed"]] == [package]


@pytest.mark.long
def test_lost_files_are_named_and_are_status_1(strongroom, deposit, tmp_path):
    package = strongroom.preserve(deposit)
    for cartridge in strongroom.cartridges(package, "remote"):
        shutil.rmtree(cartridge)
    change_bytes(*strongroom.cartridges(package, "primary"))

    assert strongroom.json("restore", package, "--to", "out", status=1)["restored"] == []
    assert not list(tmp_path.glob("out/**/scan.bin"))
    assert "scan.bin" in strongroom.run("audit", status=1).stdout
    strongroom.run("restore", package, "--to", "part", "--partial", status=1)
    objects = tmp_path / "part" / package / "data" / "objects"
    assert [path.name for path in objects.iterdir() if path.is_file()] == ["letter.txt"]


def test_ingest_flushes_by_itself_once_enough_waits(strongroom, deposit):
    strongroom.configure('[tape]\nflush_size = "1M"')
    assert strongroom.json("ingest", deposit)["packages"][0]["state"] == "preserved"
