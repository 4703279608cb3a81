"""What earlier releases wrote still works. Never freeze an archive again to make these pass."""

import shutil
import subprocess
import sys

import pytest
from django.core.management import call_command

from preservation import __version__
from preservation.catalogue.copying import opened
from preservation.config.database import sqlite_settings
from preservation.tape import recovery
from preservation.tape.label import FORMAT_VERSION
from tests import catalogues
from tests.cli.shell import Shell
from tests.released import freeze
from tests.released.thawing import SITES, Thawed

pytestmark = pytest.mark.both_databases

FORMATS = [1]


@pytest.fixture(params=FORMATS, ids="format {}".format)
def thawed(request, tmp_path):
    """As it was frozen, on SQLite."""
    return Thawed(freeze.tar_of(request.param), tmp_path)


@pytest.fixture
def old(thawed):
    thawed.move_to_chosen_database()
    return thawed


@pytest.mark.long
def test_it_opens_audits_clean_and_restores(old):
    old.assert_lists(old.packages.values())
    old.assert_audits_clean()
    old.assert_restores(old.in_state("preserved", "staged"))


@pytest.mark.long
def test_it_shows_versions_holds_deletions_and_copies_in_every_layout(old):
    old.assert_remembers_lives()
    layouts = {"reel": "stripe", "survey": "parallel", "note": "vertical", "atlas": "parallel"}
    for name, layout in layouts.items():
        copies = old.strongroom.json("show", old.id_of(name))["copies"]
        assert [(c["site"], c["layout"]) for c in copies] == [
            ("primary", "single"),
            ("remote", layout),
        ]


@pytest.mark.long
@pytest.mark.parametrize("site", SITES)
def test_each_site_alone_gives_every_version(old, site):
    report = old.assert_restores(old.in_state("preserved"), "--site", site)
    assert report["corrected"] == {"pointed": 0, "unpointed": 0}
    for version in (1, 2):
        old.assert_restores([old.packages["diary"]], "--site", site, version=version)


def lose_a_data_cartridge_of_each_set(old):
    """Sets take blanks in order of barcode, and their data cartridges first."""
    listed = old.strongroom.json("cartridge", "list", "--site", "remote")["cartridges"]
    firsts = {each["set"]: each["barcode"] for each in reversed(listed) if each["used"]}
    for barcode in firsts.values():
        shutil.rmtree(old.library("remote") / "cartridges" / barcode)
    return {*firsts.values()}


@pytest.mark.long
def test_its_parity_makes_up_for_a_lost_cartridge_in_every_set(old):
    lost = lose_a_data_cartridge_of_each_set(old)

    report = old.assert_restores(old.in_state("preserved"), "--site", "remote")

    assert report["corrected"]["pointed"]
    findings = old.strongroom.json("audit")["findings"]
    assert {(each["cartridge"], each["repaired"]) for each in findings} == {(b, True) for b in lost}
    old.assert_audits_clean()


@pytest.mark.long
def test_its_rebuilt_members_are_found_by_the_programs_on_old_and_new_labels(thawed):
    lose_a_data_cartridge_of_each_set(thawed)
    findings = thawed.strongroom.json("audit", "--site", "remote")["findings"]
    rebuilt = [each["replacements"][0]["barcode"] for each in findings if each["rebuilt"]]
    assert rebuilt
    cartridges = thawed.library("remote") / "cartridges"

    for label in (min(cartridges.glob("*/000000")), cartridges / rebuilt[0] / "000000"):
        to = thawed.folder / label.parent.name
        command = [sys.executable, "-I", "-S", "-x", label, cartridges, "--to", to]
        subprocess.run(command, check=True)
        thawed.assert_originals_in(to, thawed.in_state("preserved"))


@pytest.mark.long
def test_new_deposits_go_onto_its_cartridges_after_what_is_there(old):
    before, packages = old.tape_files(), old.in_state("preserved", "staged")
    for family in freeze.FAMILIES:
        source = old.folder / "originals" / "note"
        (new,) = old.strongroom.json("ingest", source, "--family", family)["packages"]
        packages.append({"id": new["id"], "originals": ["note"]})

    assert old.strongroom.json("flush")["waiting"] == 0

    after = old.tape_files()
    assert before.items() < after.items()
    assert {path.parent for path in after} == {path.parent for path in before}
    old.assert_audits_clean()
    for site in SITES:
        old.assert_restores(packages, "--site", site)


@pytest.mark.long
@pytest.mark.parametrize("site", SITES)
def test_its_catalogue_is_rebuilt_from_one_sites_cartridges(thawed, site):
    thawed.strongroom = Shell(thawed.folder / "new home")
    library = thawed.library(site).rename(thawed.folder / site)
    shutil.rmtree(thawed.folder / "home")

    report = thawed.strongroom.json("recover", "--from", library)

    assert (report["missing"], report["problems"]) == ([], [])
    listed = thawed.strongroom.json("list")["packages"]
    assert {p["id"]: (p["title"], p["family"], p["state"] == "deleted") for p in listed} == {
        p["id"]: (p["title"], p["family"], p["state"] == "deleted")
        for p in thawed.in_state("preserved", "deleted")
    }
    thawed.assert_remembers_lives()
    thawed.assert_restores(thawed.in_state("preserved"))


@pytest.mark.long
@pytest.mark.parametrize("program", ["on its labels", "of today"])
@pytest.mark.parametrize("site", SITES)
def test_the_recovery_program_restores_it(thawed, site, program):
    if site == "remote":
        lose_a_data_cartridge_of_each_set(thawed)
    label = min(thawed.library(site).glob("cartridges/*/000000"))
    run = ["-x", label] if program == "on its labels" else [recovery.__file__]
    to = thawed.folder / "restored"

    subprocess.run([sys.executable, "-I", "-S", *run, thawed.library(site), "--to", to], check=True)

    thawed.assert_originals_in(to, thawed.in_state("preserved"))


def test_released_migrations_are_not_edited(thawed):
    today = {name: freeze.digest(freeze.MIGRATIONS / name) for name in thawed.migrations}
    assert today == thawed.migrations != {}, "Undo the edit, and add a migration instead."


@pytest.mark.long
@catalogues.about_sqlite("It compares the tables of two SQLite files.")
def test_its_catalogue_ends_up_with_the_tables_of_a_new_one(thawed, django_db_blocker):
    """A migration that is not edited can still change, with the code that it calls."""
    thawed.strongroom.run("list")
    query = "SELECT name, sql FROM sqlite_master"
    tables = dict(catalogues.run_sql(thawed.strongroom.home, query))
    # The migrations are replayed, because `init` makes its tables from the models instead.
    with django_db_blocker.unblock(), opened(sqlite_settings(thawed.folder / "new")) as new:
        call_command("migrate", database=new.alias, verbosity=0, skip_checks=True)
        assert tables == dict(new.cursor().execute(query).fetchall())


def test_a_release_has_its_format_frozen():
    """A format may grow until it is released, which is when the version number changes."""
    assert {"1.0.0": 1}.get(__version__, FORMAT_VERSION) in FORMATS


@pytest.mark.parametrize("number", FORMATS)
def test_a_format_cannot_be_frozen_again(number):
    with pytest.raises(SystemExit, match="is frozen"):
        freeze.freeze(freeze.tar_of(number))


@pytest.mark.long
def test_its_labelled_cartridges_keep_their_format(old):
    old.strongroom.run("list")
    query = "SELECT DISTINCT used > 0, format FROM catalogue_cartridge"
    assert set(map(tuple, catalogues.run_sql(old.strongroom.home, query))) == {(1, 1), (0, 2)}
