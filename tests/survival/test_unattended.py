"""Many commands at once, and `serve` with nobody watching: all through the real command."""

import json

import pytest

from tests.archives import noise
from tests.catalogues import run_sql
from tests.cli.shell import change_bytes, contents, eventually

pytestmark = pytest.mark.long

BRISK = '[jobs]\ntick = "0.2s"\nretry = "0.5s"\n'


def look_up(strongroom, query):
    """Read the catalogue directly, since a command might do the work that `serve` must do."""
    return [value for (value,) in run_sql(strongroom.home, query)]


def states(strongroom):
    return look_up(strongroom, "SELECT state FROM catalogue_package")


def restored(folder, package):
    return contents(folder / package / "data" / "objects")


def report_of(process):
    out, err = process.communicate(timeout=120)
    assert process.returncode == 0, out + err
    return json.loads(out)


def assert_whole_at_each_site(strongroom, sources):
    for site in ("primary", "remote"):
        folder = strongroom.home.with_name(site)
        strongroom.run("restore", *sources, "--site", site, "--to", folder)
        for package, source in sources.items():
            assert restored(folder, package) == contents(source)


def test_eight_ingests_at_once_succeed_beside_an_audit_and_restores(strongroom, deposit, tmp_path):
    first = strongroom.preserve(deposit)
    boxes = [tmp_path / f"box {number}" for number in range(8)]
    for number, box in enumerate(boxes):
        box.mkdir()
        (box / "scan.bin").write_bytes(noise(300_000, number))
    desks = [tmp_path / "one desk", tmp_path / "another"]

    commands = [("ingest", box) for box in boxes[:4]]
    commands += [("ingest", box, "--flush") for box in boxes[4:]]
    commands += [("audit",), *(("restore", first, "--to", desk) for desk in desks)]
    reports = list(map(report_of, [strongroom.start(*each, "--json") for each in commands]))

    packages = [report["packages"][0] for report in reports[:8]]
    assert [package["state"] for package in packages[4:]] == ["preserved"] * 4
    assert reports[8]["findings"] == []
    assert [restored(desk, first) for desk in desks] == [contents(deposit)] * 2
    strongroom.run("flush")
    assert states(strongroom) == ["preserved"] * 9
    ids = (package["id"] for package in packages)
    assert_whole_at_each_site(strongroom, dict(zip(ids, boxes, strict=True)))


def test_a_due_audit_runs_by_itself_and_mends_damage(strongroom, deposit):
    package = strongroom.preserve(deposit)
    (spoilt,) = strongroom.cartridges(package, "primary")
    change_bytes(spoilt)
    strongroom.run("schedule", "set", "primary", "--interval", "2s")
    strongroom.configure(BRISK)
    mended = """SELECT barcode FROM catalogue_finding
        JOIN catalogue_cartridge ON catalogue_cartridge.id = cartridge_id
        WHERE repaired_at IS NOT NULL"""
    with strongroom.serving():
        assert eventually(lambda: look_up(strongroom, mended)) == [spoilt.name]
    assert states(strongroom) == ["preserved"]
    assert spoilt not in strongroom.cartridges(package, "primary")
    assert_whole_at_each_site(strongroom, {package: deposit})


def test_deposits_wait_for_an_offline_site_and_catch_up(strongroom, deposit, tmp_path):
    strongroom.preserve(deposit)
    library = strongroom.home / "libraries" / "remote"
    away = library.rename(tmp_path / "away")
    strongroom.configure(BRISK + '[tape]\nflush_age = "1s"')
    spool = strongroom.home / "spool" / "packages"
    failed_flushes = "SELECT error FROM catalogue_job WHERE kind = 'flush' AND state = 'failed'"
    with strongroom.serving():
        (package,) = strongroom.json("ingest", deposit)["packages"]
        assert "remote is offline" in eventually(lambda: look_up(strongroom, failed_flushes))[0]
        assert sorted(states(strongroom)) == ["preserved", "staged"]
        assert any(spool.iterdir())
        away.rename(library)
        eventually(lambda: states(strongroom) == ["preserved"] * 2 and not any(spool.iterdir()))
    assert look_up(strongroom, "SELECT state FROM catalogue_copy") == ["sound"] * 4
    assert look_up(strongroom, "SELECT id FROM catalogue_cartridge WHERE suspect OR missing") == []
    assert_whole_at_each_site(strongroom, {package["id"]: deposit})
