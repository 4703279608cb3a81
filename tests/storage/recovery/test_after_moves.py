"""Recovering, by the command, a site that has been repacked or has migrated."""

import pytest

from preservation.catalogue.models import Cartridge, Site
from preservation.errors import Unfinished
from preservation.planning.migration.control import carry_out
from preservation.storage.backends import backend_of
from preservation.storage.reading import read_back
from preservation.tape.generations import generation_named
from preservation.tape.virtual import state
from tests.archives import files_in, noise
from tests.cli.shell import Shell
from tests.lifecycle import delete, revise
from tests.planning.migration import old_archives as old
from tests.services import repack, replicate

pytestmark = pytest.mark.long

SITES = ("primary", "remote")
LTO9 = generation_named("LTO-9")


def recovered(archive, *sites, status=0):
    anew = Shell(archive.new_folder("home"))
    folders = [archive.library(site).folder for site in sites]
    return anew, anew.json("recover", "--from", *folders, status=status)


def retired_in(home):
    cartridges = home.json("cartridge", "list")["cartridges"]
    return {each["barcode"] for each in cartridges if each["state"] == "retired"}


def retired():
    return {*Cartridge.objects.filter(state="retired").values_list("barcode", flat=True)}


def make_drives(archive, generation):
    file = archive.library("remote").folder / "library.json"
    build = state.load(file)
    state.save(file, build | {"generations": dict.fromkeys(build["generations"], generation)})


def assert_restores(home, package, files):
    home.run("restore", package.id, "--site", "remote", "--to", folder := home.home.parent / "out")
    assert files_in(folder / str(package.id) / "data/objects") == files


def test_cartridges_that_no_drive_reads_are_named_and_work_goes_on(new_archive):
    archive = old.found(new_archive)
    holdings = old.fill(archive, ["maps"])
    carry_out(old.plan_for("remote"))
    make_drives(archive, "LTO-9")

    anew, report = recovered(archive, *SITES, status=3)

    (obstacle,) = report["unfinished"]
    assert "reads LTO-5" in obstacle and all(f"R0000{n}L5" in obstacle for n in range(1, 9))
    assert (report["problems"], report["lost"], report["missing"]) == ([], [], [])
    assert [each["state"] for each in anew.json("list")["packages"]] == ["preserved"]
    assert_restores(anew, *holdings.popitem())
    assert anew.json("audit")["findings"] == []
    anew.run("flush")


def test_set_that_needs_another_drive_holds_up_no_other_and_is_adopted_later(new_archive):
    archive, remote = old.found(new_archive, cartridges=2), Site.objects.get(name="remote")
    backend_of(remote).add_blanks(4, generation=LTO9)
    backend_of(remote).add_drives(3, LTO9)
    files = {"a.bin": noise(40_000)}
    mixed, new = (archive.preserve(files, family=family) for family in ("maps", "letters"))
    assert [code[-2:] for code in archive.barcodes(mixed, "remote")] == ["L5", "L5", "L9"]
    drives = archive.library("remote").folder / "library.json"
    both_kinds = drives.read_bytes()
    make_drives(archive, "LTO-9")

    anew, report = recovered(archive, "remote", status=1)

    assert "R00001L5, R00002L5" in report["unfinished"][0]
    assert [str(mixed.id) in problem for problem in report["problems"]] == [True]
    assert_restores(anew, new, files)

    drives.write_bytes(both_kinds)
    assert anew.json("adopt", "--site", "remote")["lost"] == []
    assert_restores(anew, mixed, files)


@pytest.mark.parametrize(
    ("before", "after"), [("stripe", ""), ("vertical", ""), ("stripe", "parallel:2+2")]
)
def test_cartridges_that_a_migration_emptied_come_back_retired(new_archive, before, after):
    archive = old.found(new_archive, layout=before)
    old.fill(archive)
    carry_out(old.plan_for("remote", layout=after))

    anew, _ = recovered(archive, *SITES)

    assert retired_in(anew) == retired() == {*old.written("remote", "L5")}


def test_repacked_cartridges_come_back_retired_even_if_gone_and_can_be_erased(new_archive):
    archive = new_archive(scheme="2+1", cartridges=12)
    archive.deposit({"kept": b"kept"})
    unwanted = [archive.deposit({"a": noise(200_000)}, family=name) for name in ("default", "maps")]
    archive.flush()
    for package in unwanted:  # the maps' cartridges are not repacked, and tell of their deletion
        delete(package)
    repack(cartridges=["P00001L9", "R00001L9"])
    archive.lose("R00002L9")

    anew, report = recovered(archive, *SITES)

    assert retired_in(anew) == retired() and len(retired()) == 4
    assert report["missing"] == []
    anew.run("cartridge", "erase", "P00001L9", "R00001L9", "--yes")


def stop(*_):
    raise Unfinished("Stopped.")


def test_vertical_cartridge_stays_in_use_if_its_successor_was_not_proven(new_archive, monkeypatch):
    archive = new_archive(scheme="2+1", cartridges=9, layout="vertical")
    archive.preserve({"kept": noise(30_000)})
    monkeypatch.setattr(read_back, "verify_copies", stop)
    assert repack(cartridges=["R00001L9"])["unfinished"] == ["Stopped."]

    assert "R00001L9" not in retired_in(recovered(archive, "remote")[0])


def test_reading_back_one_version_does_not_vouch_for_another(new_archive, monkeypatch):
    archive, check = new_archive(scheme="2+1", cartridges=9), read_back.verify_copies
    package = archive.preserve({"kept": noise(30_000)})
    revise(archive, package, {"kept": noise(30_000, seed=1)})
    archive.flush()

    def check_only_the_first(run, site, copies, records):
        check(run, site, copies[:1], records)
        stop()

    with monkeypatch.context() as patch:
        patch.setattr(read_back, "verify_copies", check_only_the_first)
        assert repack(cartridges=archive.barcodes(package, "remote"))["unfinished"] == ["Stopped."]
    replicate([Site.objects.get(name="primary")])  # its journal takes the event to tape

    assert retired_in(recovered(archive, *SITES)[0]) == set()


def test_cartridges_stay_in_use_if_their_successors_were_never_read_back(new_archive, monkeypatch):
    archive = new_archive(scheme="2+1", cartridges=6)
    package = archive.preserve({"kept": b"kept"})

    monkeypatch.setattr(read_back, "verify_copies", stop)
    assert repack(cartridges=archive.barcodes(package, "remote"))["unfinished"] == ["Stopped."]

    assert retired_in(recovered(archive, *SITES)[0]) == set()
