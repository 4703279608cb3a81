"""Copies that are each damaged beyond their own parity make a whole one together."""

import pytest

from preservation.catalogue.models import IN_SERVICE, Copy, File
from preservation.storage.ledger.placement import Placement
from preservation.storage.reading import merge_copies
from preservation.units import KIB
from tests.archives import flip, noise
from tests.layout_choices import EVERY_LAYOUT

BLOCK = 16 * KIB
TAPE = '[tape]\nblock_size = "16K"\nregion_size = "128K"\n'
FILES = {"a.bin": noise(100 * KIB, 1), "b.txt": b"short"}
LAYOUTS = {name: EVERY_LAYOUT[name] for name in ("stripe", "stripe-fixed", "parallel")}


def place(package, site, offset, name="a.bin"):
    """The group, the row and the column that hold a byte of a file, and its place in the block."""
    copy = Copy.objects.select_related("version", "container").get(
        version__package=package, container__target__site__name=site, state__in=IN_SERVICE
    )
    at = copy.version.files.get(path__endswith=name).offset + offset
    ((placed, span),) = Placement([copy]).locate(copy, [range(at, at + 1)])
    (row,) = placed.piece.rows_of(span, BLOCK)
    column, held = next(b for b in placed.piece.blocks_in(row, BLOCK) if span.start in b[1])
    return placed.group, row, column, span.start - held.start


def spoil(archive, package, offset, how="silent", site="primary", name="a.bin"):
    group, row, column, within = place(package, site, offset, name)
    strip = group.strip_at(column, row)
    block = row - strip.first_row
    if how == "silent":
        flip(archive.cartridge(strip.barcode) / f"{strip.file:06}", block * BLOCK + within)
    else:
        archive.inject(site, unreadable_spots=[f"{strip.barcode}/{strip.file}/{block}"])


def leave_only_parity(archive, package, offset):
    """Lose the remote cartridges that have data in the stripe of this byte."""
    group, row, _, _ = place(package, "remote", offset)
    strips = [group.strip_at(column, row) for column in range(group.geometry.scheme.data)]
    archive.lose(*(strip.barcode for strip in strips))


@pytest.mark.parametrize("how", ["silent", "unreadable"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_primarys_sound_bytes_solve_a_stripe_of_which_only_parity_is_left(
    new_archive, layout, how
):
    archive = new_archive(scheme="2+1", options=TAPE, **LAYOUTS[layout])
    package = archive.preserve(FILES)
    spoil(archive, package, 40 * KIB, how)
    leave_only_parity(archive, package, 40 * KIB)
    assert archive.restored(package) == FILES
    assert not File.objects.filter(lost=True).exists()


@pytest.mark.long
@pytest.mark.parametrize("layout", ["stripe", "vertical"])
def test_an_audit_repairs_both_sites_with_the_bytes_of_neighbouring_packages(new_archive, layout):
    archive = new_archive(scheme="2+1", options=TAPE, layout=layout)
    size = 5 * KIB if layout == "stripe" else 100 * KIB
    files = [{"a.bin": noise(size, seed)} for seed in range(4)]
    packages = [archive.deposit(each) for each in files]
    archive.flush()
    spoil(archive, packages[0], 0, "unreadable")
    leave_only_parity(archive, packages[0], 0)
    result = archive.audit()
    assert (result["lost"], result["unfinished"]) == ([], [])
    assert all(finding["repaired"] for finding in result["findings"])
    for site in ("primary", "remote"):
        assert [archive.restored(package, site=site) for package in packages] == files


@pytest.mark.long
def test_two_unreadable_blocks_are_solved_from_two_parities(new_archive):
    archive = new_archive(scheme="3+2", options=TAPE, rotating=False)
    package = archive.preserve(FILES)
    (barcode,) = archive.barcodes(package, "primary")
    archive.inject("primary", unreadable_spots=[f"{barcode}/1/3", f"{barcode}/1/5"])
    leave_only_parity(archive, package, 50 * KIB)
    assert archive.restored(package) == FILES


def test_silent_errors_in_both_blocks_of_a_stripe_are_told_apart_by_checksums(new_archive):
    archive = new_archive(scheme="2+1", options=TAPE)
    package = archive.preserve(FILES)
    leave_only_parity(archive, package, 33 * KIB)
    for offset in (33 * KIB, 50 * KIB):
        spoil(archive, package, offset)
    assert archive.restored(package) == FILES


def test_two_single_tapes_with_different_wrong_bytes_in_one_block_make_it_whole(new_archive):
    archive = new_archive(scheme="1+0", layout="single", options=TAPE)
    package = archive.preserve(FILES)
    spoil(archive, package, 33 * KIB)
    spoil(archive, package, 34 * KIB, site="remote")
    assert archive.restored(package) == FILES


def test_one_parity_and_checksums_correct_two_silent_errors_at_different_bytes(new_archive):
    archive = new_archive(scheme="2+1", options=TAPE)
    package = archive.preserve(FILES)
    for offset in (33 * KIB, 50 * KIB):
        spoil(archive, package, offset, site="remote")
    assert archive.restored(package, site="remote") == FILES


@pytest.mark.long
def test_a_long_file_is_solved_in_several_batches(new_archive, monkeypatch):
    monkeypatch.setattr(merge_copies, "LARGEST_BATCH", BLOCK)
    monkeypatch.setattr(merge_copies, "MIB", BLOCK)
    archive = new_archive(scheme="2+1", options=TAPE, rotating=False, drives=1)
    package = archive.preserve(FILES)
    leave_only_parity(archive, package, 0)
    for offset in (0, 33 * KIB, 66 * KIB):
        spoil(archive, package, offset)
    assert archive.restored(package) == FILES


def test_what_the_arithmetic_cannot_give_is_lost_and_not_guessed(new_archive):
    archive = new_archive(scheme="2+1", options=TAPE)
    package = archive.preserve(FILES)
    leave_only_parity(archive, package, 33 * KIB)
    (barcode,) = archive.barcodes(package, "primary")
    archive.inject("primary", unreadable_spots=[f"{barcode}/1/2", f"{barcode}/1/3"])
    result, folder = archive.restore(package, partial=True)
    assert "a.bin" in result["failed"][0]["reason"]
    assert [path.name for path in folder.glob("*/data/objects/*")] == ["b.txt"]
    assert archive.state(package) == "lost"
