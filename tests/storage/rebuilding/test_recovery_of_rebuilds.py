"""`recover`, `adopt` and the label's program, on cartridges of which some were rebuilt."""

import subprocess
import sys
from unittest.mock import Mock

import pytest

from preservation.catalogue.models import Cartridge, Container, Event
from preservation.jobs.run import Interrupted
from preservation.jobs.runner import run_now
from preservation.storage.rebuilding import rebuild
from preservation.storage.retirement.erasing import ERASE, needs_long_erase
from tests.archives import files_in, flip, noise
from tests.lifecycle import delete
from tests.services import adopt
from tests.storage.rebuilding.sets import (
    OPTIONS,
    assert_fully_protected,
    assert_restores,
    members,
    originals,
    rebuilds,
    state_of,
)

pytestmark = pytest.mark.long

CASES = [("stripe", 0), ("parallel", 3), ("vertical", 0), ("vertical", 4)]


def harm_and_repair(archive, position, harm):
    failed = members()[position]
    if harm == "lost":
        archive.lose(failed)
    else:  # it stays in the library, and its first block is wrong in every strip
        for strip in archive.cartridge(failed).glob("00000[135]"):
            if not strip.read_bytes().startswith(b"STRONGROOM"):
                flip(strip, 10)
    archive.audit()
    assert rebuilds()[-1][0] == failed
    return rebuilds()[-1]


def assert_label_restores(archive, barcode, held):
    label, folder = archive.cartridge(barcode) / "000000", archive.new_folder()
    command = [sys.executable, "-I", "-S", "-x", label, archive.library("remote").folder]
    result = subprocess.run([*command, "--to", folder], capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")
    for package, files in held.items():
        assert files_in(folder / str(package.id) / "data/objects") == files


@pytest.mark.parametrize("harm", ["lost", "damaged"])
@pytest.mark.parametrize(("layout", "position"), CASES)
def test_a_recovered_catalogue_knows_the_replacement(filled, recover, layout, position, harm):
    archive, held = filled(layout)
    failed, replacement = harm_and_repair(archive, position, harm)
    before = members(), [state_of(each) for each in members()], Event.objects.count()

    found = recover(archive, "primary", "remote")

    assert (found["missing"], found["problems"], found["warnings"]) == ([], [], [])
    assert (members(), [state_of(each) for each in members()], Event.objects.count()) == before
    assert (rebuilds(), state_of(failed)) == ([(failed, replacement)], "retired")
    assert_fully_protected(archive, held)


@pytest.mark.parametrize("harm", ["lost", "damaged"])
@pytest.mark.parametrize(("layout", "position"), CASES)
def test_p_more_cartridges_may_be_lost(filled, recover, layout, position, harm):
    archive, held = filled(layout)
    _, replacement = harm_and_repair(archive, position, harm)
    archive.lose(*originals()[:2])
    assert_label_restores(archive, replacement, held)
    assert recover(archive, "remote")["lost"] == []
    assert_restores(archive, held)


@pytest.mark.parametrize("layout", ["stripe", "vertical"])
def test_a_set_needs_none_of_its_first_cartridges(filled, recover, layout):
    archive, held = filled(layout, scheme="3+1")
    for position in range(4):
        harm_and_repair(archive, position, "lost")
    assert originals() == []
    archive.lose(members()[0])
    assert_label_restores(archive, members()[1], held)
    assert recover(archive, "remote")["lost"] == []
    assert_restores(archive, held)


@pytest.mark.parametrize("file", [2, 7], ids=["after a strip", "at the end"])
def test_one_damaged_record_does_not_undo_a_rebuild(filled, recover, file):
    archive, held = filled()
    _, replacement = harm_and_repair(archive, 0, "lost")
    flip(archive.cartridge(replacement) / f"{file:06}")
    archive.lose(*originals()[:2])
    assert_label_restores(archive, replacement, held)
    found = recover(archive, "remote")
    assert (found["lost"], found["problems"]) == ([], [])
    assert_restores(archive, held)


@pytest.mark.parametrize(("layout", "position"), CASES)
def test_an_older_catalogue_adopts_a_rebuild(filled, back_up, layout, position):
    archive, held = filled(layout)
    put_back = back_up(archive)
    failed, replacement = harm_and_repair(archive, position, "lost")
    before, containers = members(), Container.objects.count()
    put_back()

    assert adopt()["problems"] == []
    archive.flush()

    assert (members(), rebuilds()) == (before, [(failed, replacement)])
    assert Container.objects.count() == containers
    assert_fully_protected(archive, held)


def test_rebuilding_a_full_set_does_not_reopen_it(filled, recover):
    archive, held = filled(size=2**20, cartridge_size=1280 * 1024)
    harm_and_repair(archive, 0, "lost")
    open_ones = Cartridge.objects.filter(site__name="remote", state="open")
    before = list(open_ones.values_list("barcode"))
    recover(archive, "primary", "remote")
    assert list(open_ones.values_list("barcode")) == before
    assert adopt()["indexes"] == 0
    assert_fully_protected(archive, held)


def test_a_failed_cartridge_that_was_erased_since_is_only_a_blank(filled, recover):
    archive, held = filled(packages=1)
    failed, _ = harm_and_repair(archive, 0, "damaged")
    run_now(ERASE, barcodes=[failed])
    recover(archive, "remote")
    assert (state_of(failed), rebuilds()) == ("blank", [])
    delete(*held)
    assert not needs_long_erase(Cartridge.objects.get(barcode=failed))


@pytest.mark.parametrize("formation", ["multi-family", "immediate"])
def test_cartridges_of_groups_that_families_share_are_rebuilt(new_archive, recover, formation):
    archive = new_archive(scheme="3+2", layout="vertical", formation=formation, options=OPTIONS)
    holdings = {name: {name: noise(60_000, len(name))} for name in ("maps", "films")}
    held = {archive.deposit(files, family=name): files for name, files in holdings.items()}
    archive.flush()
    lost = {members()[0], members()[-1]}  # one of data, and one of parity
    archive.lose(*lost)
    archive.audit(site="remote")
    assert {failed for failed, _ in rebuilds()} == lost
    archive.lose(*originals())
    assert recover(archive, "remote")["lost"] == []
    assert_restores(archive, held)


@pytest.mark.parametrize("layout", ["stripe", "vertical"])
def test_a_rebuild_that_was_cut_off_is_finished_after_a_recovery(
    filled, recover, monkeypatch, layout
):
    archive, held = filled(layout)
    lost, containers = members()[4], Container.objects.count()
    archive.lose(lost)
    with monkeypatch.context() as patched:
        patched.setattr(rebuild, "record_media", Mock(side_effect=Interrupted("It was killed.")))
        assert archive.audit(site="remote")["unfinished"]

    assert recover(archive, "primary", "remote")["problems"] == []
    assert state_of(lost) == "closed"  # nothing says that its packages were read back
    archive.flush()

    assert (rebuilds(), state_of(lost)) == ([(lost, members()[4])], "retired")
    assert Container.objects.count() == containers
    assert_fully_protected(archive, held)


@pytest.mark.parametrize("catalogue", ["recovered", "older"])
@pytest.mark.parametrize(
    ("layout", "between"),
    [("stripe", "lost"), ("stripe", "damaged"), ("stripe", "erased"), ("vertical", "lost")],
)
def test_a_member_that_was_rebuilt_twice_is_followed_to_its_last_cartridge(
    filled, recover, back_up, layout, between, catalogue
):
    archive, held = filled(layout, packages=1)
    put_back, first = back_up(archive), members()[0]
    flip(archive.cartridge(first) / "000001", 10)
    archive.audit(site="remote")
    ((_, second),) = rebuilds()
    if between == "lost":
        archive.lose(second)
    else:
        flip(archive.cartridge(second) / "000001", 10)
    archive.audit(site="remote")
    if between == "erased":
        run_now(ERASE, barcodes=[second])
    before = members(), rebuilds(), state_of(first), state_of(second)
    assert len(rebuilds()) == (1 if between == "erased" else 2)

    if catalogue == "older":
        put_back()
    found = adopt() if catalogue == "older" else recover(archive, "primary", "remote")

    assert (found["missing"], found["problems"]) == ([], [])
    assert (members(), rebuilds(), state_of(first), state_of(second)) == before
    with archive.away(*map(archive.cartridge, originals()[:2])):
        assert_restores(archive, held)
    delete(*held)
    assert needs_long_erase(Cartridge.objects.get(barcode=first))


@pytest.mark.parametrize("layout", ["stripe", "vertical"])
def test_an_older_catalogue_does_not_blame_a_failed_cartridge_that_was_erased(
    filled, back_up, layout
):
    archive, held = filled(layout, packages=1)
    put_back = back_up(archive)
    failed, _ = harm_and_repair(archive, 0, "damaged")
    run_now(ERASE, barcodes=[failed])
    before = members()
    put_back()

    assert adopt()["problems"] == []

    assert (members(), state_of(failed)) == (before, "retired")
    assert archive.audit(repair=False)["findings"] == []
    assert_restores(archive, held)
