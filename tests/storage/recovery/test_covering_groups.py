"""What is peculiar to parity that follows its data. The remote site is vertical, 3+2."""

import subprocess

import pytest

from preservation.catalogue import models
from preservation.catalogue.models import Cartridge, Copy, ProtectionGroup, Strip
from preservation.errors import Unfinished
from preservation.ingest.description_revisions import redescribe
from preservation.jobs.runner import run_now
from preservation.layouts.vertical import ParityWriter
from preservation.packages.descriptions.description import Description
from preservation.storage.writing.vertical import writer
from preservation.tape.index import Index
from preservation.units import KIB
from tests.archives import files_in, flip, noise
from tests.layout_choices import SMALL_TAPE
from tests.lifecycle import delete
from tests.services import adopt, flush, release, repack
from tests.storage.recovery.test_recover import SITES, assert_healthy, catalogue, tapes
from tests.tape.test_recovery import run

pytestmark = pytest.mark.long

FILES = [{"a.bin": noise(30 * KIB, seed)} for seed in range(4)]


@pytest.fixture
def found(new_archive):
    usual = {"scheme": "3+2", "cartridges": 16, "layout": "vertical", "options": SMALL_TAPE}
    return lambda **choices: new_archive(**usual | choices)


def three_families(archive):
    return [archive.deposit(FILES[n], family=name) for n, name in enumerate(["default", "a", "b"])]


def remote_copies():
    copies = Copy.objects.filter(container__target__site__name="remote").exclude(state="retired")
    return copies.order_by("version__created_at")


def states():
    return [copy.state for copy in remote_copies()]


def home_of(package):
    piece = remote_copies().get(version__package=package).container.pieces.get()
    return piece.group.strips.get(member=piece.column, first_row=piece.first_row).cartridge.barcode


def parity_barcodes():
    return [c.barcode for c in Cartridge.objects.filter(site__name="remote") if c.holds_parity]


def assert_restored(archive, packages):
    for package, files in zip(packages, FILES, strict=False):
        assert archive.restored(package, site="remote") == files


def assert_program_restores(archive, packages):
    result, to = run(archive)
    assert (result.returncode, result.stderr) == (0, "")
    for package, files in zip(packages, FILES, strict=False):
        assert files_in(to / str(package.id) / "data/objects") == files


def flush_without_closing(monkeypatch):
    def stop(_, groups):
        if groups:
            raise Unfinished("Stopped.")

    with monkeypatch.context() as patch:
        patch.setattr(writer, "close_groups", stop)
        assert flush()["unfinished"] == ["Stopped."]


@pytest.mark.parametrize("formation", ["single-family", "multi-family", "immediate"])
def test_sets_come_back_and_go_on_filling(found, recover, formation):
    def everything():
        sets = models.CartridgeSet.objects.values_list("id", "family__name", "formation", "is_open")
        owners = Cartridge.objects.values_list("barcode", "family__name")
        return catalogue(), set(sets), set(owners)

    archive = found(formation=formation, layout="auto", threshold=100 * KIB, cartridges=24)
    packages = three_families(archive)
    archive.deposit({"large.bin": noise(150 * KIB)})
    archive.flush()
    before, written = everything(), tapes(archive)
    recover(archive, *SITES)
    assert everything() == before
    assert adopt()["indexes"] == 0
    assert everything() == before

    packages.append(archive.preserve(FILES[3], family="a"))
    assert written.items() <= tapes(archive).items()
    assert models.CartridgeSet.objects.count() == len(before[1])
    assert_restored(archive, packages)
    assert_healthy(archive)


@pytest.mark.parametrize("formation", ["multi-family", "immediate"])
def test_full_cartridges_keep_their_positions_and_the_same_ones_stay_open(
    found, recover, formation
):
    def arrangement():
        rows = Cartridge.objects.filter(site__name="remote").exclude(set=None)
        full = rows.filter(filled=True).exclude(family=None)
        return [*rows.values_list("barcode", "state", "set__is_open")], [*map(str, full)]

    archive = found(formation=formation, scheme="3+1", cartridge_size=1024 * KIB)
    archive.preserve({"reel.bin": noise(800 * KIB)})
    before = arrangement()
    recover(archive, *SITES)
    assert before[1] and arrangement() == before


@pytest.mark.parametrize("formation", ["single-family", "multi-family", "immediate"])
def test_a_parity_cartridge_that_passed_between_sets_comes_back_in_the_last(
    found, recover, formation
):
    def arrangement():
        rows = Cartridge.objects.filter(barcode__in=parity_barcodes(), files__gt=0)
        return [*rows.values_list("barcode", "state", "set", "position")]

    def sets_named_on(barcode):
        indexes = (Index.decode(p.read_bytes()) for p in archive.cartridge(barcode).glob("0*"))
        return {index.facts["set"]["id"] for index in indexes if index}

    archive = found(formation=formation, scheme="2+1", cartridge_size=640 * KIB, cartridges=24)
    for seed in range(3):
        archive.preserve({"reel.bin": noise(560 * KIB, seed)})
    assert any(len(sets_named_on(barcode)) > 1 for barcode in parity_barcodes())
    before = arrangement()
    recover(archive, *SITES)
    assert arrangement() == before
    assert_healthy(archive)


@pytest.mark.parametrize("gone", [False, True], ids=["still there", "gone"])
def test_nothing_depends_on_a_released_cartridge(found, recover, gone):
    archive = found(formation="multi-family")
    packages = three_families(archive)
    archive.flush()
    release([left := home_of(packages[0])])
    if gone:
        archive.lose(left)
    result = recover(archive, *SITES)
    assert (result["missing"], result["problems"], result["warnings"]) == ([], [], [])
    assert Cartridge.objects.get(barcode=left).state == "retired"
    assert_healthy(archive)


def test_a_lost_data_cartridge_takes_no_version_event_or_deletion_with_it(found, recover):
    archive = found(formation="multi-family")
    kept, gone, other = three_families(archive)
    archive.flush()
    lost = [home_of(kept), home_of(gone)]
    redescribe(kept, Description(title="Letters"))
    delete(gone)
    archive.flush()
    stories = catalogue()[0]
    archive.lose(*lost)
    assert lost[0] in recover(archive, "remote")["missing"]
    assert catalogue()[0] == stories
    assert (archive.restored(kept), archive.restored(other)) == (FILES[0], FILES[2])
    result, to = run(archive)
    assert {path.name for path in to.iterdir()} == {str(kept.id), str(other.id)}
    assert result.returncode == 0


def test_beyond_parity_the_rest_return_and_get_new_parity(found, recover):
    archive = found(formation="multi-family")
    *packages, unlucky = three_families(archive)
    archive.flush()
    archive.lose(home_of(unlucky), parity_barcodes()[0])
    with archive.away(archive.cartridge(home_of(packages[1]))):
        recover(archive, *SITES)
        assert states() == ["awaiting", "damaged", "damaged"]
        assert_restored(archive, packages[:1])
        result, to = run(archive)
        assert files_in(to / str(packages[0].id) / "data/objects") == FILES[0]
        assert str(unlucky.id) in result.stderr
        archive.flush()
    assert states() == ["sound"] * 3


@pytest.mark.parametrize("indexes", [2, 3], ids=["some indexes", "one cartridge"])
def test_strips_of_an_unfinished_closing_await_parity(found, recover, monkeypatch, indexes):
    archive = found(formation="multi-family")
    packages = three_families(archive)
    write_one_cartridge = ParityWriter._pass

    def stop(writer, number, done):
        write_one_cartridge(writer, number, done)
        for file in range(2 + indexes, 5):
            (archive.cartridge(writer.appenders[number].barcode) / f"{file:06}").unlink()
        raise Unfinished("Stopped.")

    with monkeypatch.context() as patch:
        patch.setattr(ParityWriter, "_pass", stop)
        assert flush()["unfinished"] == ["Stopped."]
    for bag in (archive.home.path / "spool").rglob("*.tar"):
        bag.unlink()
    homes = [home_of(package) for package in packages]

    assert recover(archive, *SITES)["problems"] == []
    assert states() == ["awaiting"] * 3
    assert_restored(archive, packages)
    archive.flush()
    assert [home_of(package) for package in packages] == homes
    assert_healthy(archive)

    archive.lose(*homes[:2])
    assert_program_restores(archive, packages)
    recover(archive, "remote")
    assert_restored(archive, packages)


@pytest.mark.parametrize("fate", ["gone", "erased"])
def test_the_newest_cover_counts_and_a_cartridge_that_left_is_no_damage(found, recover, fate):
    archive = found(formation="multi-family")
    packages = three_families(archive)
    archive.flush()
    left = home_of(packages[0])
    assert repack(cartridges=[left])["retired"] == [left]
    archive.flush()
    if fate == "erased":
        run_now("erase", barcodes=[left])
        packages.append(archive.preserve(FILES[3], family="c"))
        assert home_of(packages[3]) == left
    else:
        archive.lose(left)
    groups = set(remote_copies().values_list("container", "container__pieces__group"))

    result = recover(archive, *SITES)
    assert (result["missing"], result["problems"], result["warnings"]) == ([], [], [])
    assert set(remote_copies().values_list("container", "container__pieces__group")) == groups
    places = list(Strip.objects.values_list("cartridge", "file"))
    assert len(places) == len(set(places))
    assert_healthy(archive)
    archive.lose(home_of(packages[1]), home_of(packages[2]))
    assert_program_restores(archive, packages)


@pytest.mark.parametrize("hasty", [False, True], ids=["adopted at once", "flushed first"])
def test_backup_taken_while_a_group_was_open(found, back_up, monkeypatch, hasty):
    archive = found(formation="multi-family")
    packages = three_families(archive)
    flush_without_closing(monkeypatch)
    assert ProtectionGroup.objects.exists()
    go_back = back_up(archive)
    packages.append(archive.preserve(FILES[3]))
    before, written = catalogue(), tapes(archive)
    go_back()
    if hasty:
        flush()
        assert Cartridge.objects.filter(site__name="remote", state="ahead").exists()
    assert adopt()["adopted"] == 1
    if not hasty:
        assert catalogue()[3:8] == before[3:8]
        assert not ProtectionGroup.objects.exists()
    archive.flush()
    assert written.items() <= tapes(archive).items()
    assert states() == ["sound"] * 4
    assert_healthy(archive)
    archive.lose(home_of(packages[0]), home_of(packages[1]))
    assert_restored(archive, packages)


def test_damaged_indexes_on_data_and_parity_are_passed_and_then_mended(found, recover):
    archive = found(formation="multi-family")
    packages = three_families(archive)
    archive.flush()
    harmed = {home_of(packages[1]): "000002", parity_barcodes()[0]: "000003"}
    for barcode, file in harmed.items():
        flip(archive.cartridge(barcode) / file)
    assert_program_restores(archive, packages)
    assert recover(archive, *SITES)["warnings"] == []
    assert states() == ["sound"] * 3
    findings = archive.audit()["findings"]
    assert {(f["cartridge"], f["repaired"]) for f in findings} == {(code, True) for code in harmed}


def test_program_mends_a_silent_error_while_a_neighbour_is_lost(found):
    archive = found(formation="multi-family")
    packages = three_families(archive)
    archive.flush()
    flip(archive.cartridge(home_of(packages[0])) / "000001", 20 * KIB)
    archive.lose(home_of(packages[1]))
    assert_program_restores(archive, packages)


def test_cat_and_tar_read_a_container_that_regions_cut(found):
    archive, files = found(slice_width=1), {"reel.bin": noise(300 * KIB)}
    package = archive.preserve(files)
    strips = Strip.objects.filter(cartridge__family__isnull=False).order_by("file")
    paths = [archive.cartridge(s.cartridge.barcode) / f"{s.file:06}" for s in strips]
    assert len(paths) > 1
    to = archive.new_folder()
    subprocess.run(["sh", "-c", 'cat "$@" | tar -xf -', "sh", *paths], cwd=to, check=True)
    assert files_in(to / str(package.id) / "data/objects") == files
