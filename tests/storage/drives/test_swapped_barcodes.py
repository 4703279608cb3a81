"""Cartridges whose barcodes were mixed up. In a virtual library, those are their folders' names."""

import shutil

import pytest

from preservation.alerts.check import check_conditions
from preservation.catalogue.models import Alert, Cartridge, Drive, Finding, Site
from preservation.jobs.runner import run_now
from preservation.storage.backends import backend_of
from preservation.storage.handling.shelves import shelve
from preservation.storage.ledger.job_names import ROUTINE_INVENTORY
from preservation.storage.ledger.stale_catalogue import is_stale
from preservation.storage.recovery.register_libraries import register_libraries
from preservation.tape.generations import generation_named
from tests.archives import files_in, flip, noise
from tests.catalogues import copy_catalogue
from tests.services import adopt, repack, take_in

FILES = {"a.bin": noise(900_000)}
MORE = {"b.bin": noise(300_000, seed=1)}


@pytest.fixture
def archive(new_archive):
    return new_archive(scheme="2+1", cartridges=8)


@pytest.fixture
def package(archive):
    return archive.preserve(FILES)


def advice():
    check_conditions()
    return {a.subject: a.title for a in Alert.objects.open().filter(kind="barcodes_swapped")}


def tapes(archive):
    """The tape files of the whole archive, whatever folder they are in."""
    return {path.read_bytes() for path in archive.home.path.glob("libraries/*/cartridges/*/0*")}


def assert_nothing_blamed(archive, package):
    assert not Finding.objects.exists()
    assert not Cartridge.objects.filter(suspect=True).exists()
    assert not Cartridge.objects.filter(missing=True).exists()
    assert {*Cartridge.objects.values_list("state", flat=True)} == {"blank", "open"}
    assert not Drive.objects.filter(in_service=False).exists()
    assert archive.state(package) == "preserved"


MIX_UPS = {
    "two members": ("R00001L9", "R00002L9"),
    "three in a ring": ("R00001L9", "R00002L9", "R00003L9"),
    "with a blank": ("R00002L9", "R00006L9"),
    "a ring through a blank": ("R00001L9", "R00007L9", "R00003L9"),
}


@pytest.mark.parametrize("barcodes", MIX_UPS.values(), ids=MIX_UPS)
def test_restore_goes_by_label_and_an_alert_names_the_barcodes(archive, package, barcodes):
    archive.swap(*barcodes)

    result, folder = archive.restore(package, site="remote")

    assert files_in(folder / str(package.id) / "data" / "objects") == FILES
    assert result["corrected"] == {"pointed": 0, "unpointed": 0}
    assert_nothing_blamed(archive, package)
    title = advice()["remote"]
    for label, barcode in zip(barcodes, [*barcodes[1:], barcodes[0]], strict=True):
        assert f"{label} has the barcode {barcode}" in title


@pytest.mark.long
@pytest.mark.parametrize("layout", ["stripe", "parallel", "vertical"])
def test_audit_with_one_drive_passes_and_so_does_the_one_after_swapping_back(new_archive, layout):
    archive = new_archive(scheme="2+1", cartridges=8, layout=layout, drives=1)
    package = archive.preserve(FILES)
    pair = archive.barcodes(package, "remote")[:2]

    for alerts in (["remote"], []):
        archive.swap(*pair)
        result = archive.audit()

        assert (result["findings"], result["unfinished"], result["copies"]) == ([], [], 2)
        assert list(advice()) == alerts
    assert_nothing_blamed(archive, package)


@pytest.mark.parametrize("barcodes", MIX_UPS.values(), ids=MIX_UPS)
def test_write_goes_by_label_and_overwrites_nothing(archive, package, barcodes):
    before = tapes(archive)
    archive.swap(*barcodes)

    later = archive.preserve(MORE)

    assert archive.barcodes(later, "remote") == archive.barcodes(package, "remote")
    assert before < tapes(archive)
    assert_nothing_blamed(archive, package)
    archive.swap(*reversed(barcodes))
    assert archive.restored(later, site="remote") == MORE


def test_blank_that_turns_out_to_be_a_used_cartridge_is_not_called_foreign(archive, package):
    archive.swap("P00001L9", "P00002L9")

    other = archive.preserve(MORE, family="other")

    assert_nothing_blamed(archive, package)
    assert archive.restored(package, site="primary") == FILES
    assert archive.restored(other, site="primary") == MORE


def test_failed_write_blames_the_cartridge_and_not_the_barcode(archive, package):
    archive.swap("R00001L9", "R00002L9")
    archive.inject("remote", unwritable=["R00001L9"])

    archive.preserve(MORE)

    assert [each.barcode for each in Cartridge.objects.filter(suspect=True)] == ["R00002L9"]


def test_cartridges_that_a_killed_job_left_in_drives_are_checked_too(archive, package):
    library = archive.library("remote")
    for barcode, drive in zip(["R00001L9", "R00002L9"], library.drives(), strict=False):
        library.load(barcode, drive)
    archive.swap("R00001L9", "R00002L9")

    assert archive.restored(package, site="remote") == FILES
    assert_nothing_blamed(archive, package)


def test_inventory_closes_the_alert_once_the_barcodes_are_right(archive, package):
    archive.swap("P00001L9", "P00005L9")
    archive.restored(package, site="primary")
    run_now("take inventory", site="primary")
    assert list(advice()) == ["primary"]

    archive.swap("P00001L9", "P00005L9")
    run_now("take inventory", site="primary")

    assert advice() == {}


def test_erase_takes_the_cartridge_with_the_label(archive, package):
    repack(cartridges=["P00001L9"])
    (current,) = archive.barcodes(package, "primary")
    archive.swap("P00001L9", current)

    run_now("erase", barcodes=["P00001L9"])

    assert not list(archive.cartridge(current).glob("0*"))
    assert archive.restored(package, site="primary") == FILES


def test_cartridge_that_is_gone_is_told_from_the_one_with_its_barcode(archive, package):
    archive.swap("R00001L9", "R00002L9")
    archive.lose("R00002L9")

    result = archive.audit(repair=False)

    assert [found["cartridge"] for found in result["findings"]] == ["R00001L9"]
    assert [each.barcode for each in Cartridge.objects.filter(missing=True)] == ["R00001L9"]
    assert archive.restored(package, site="remote") == FILES


def test_cartridge_on_a_shelf_under_another_barcode_is_out_and_not_lost(archive, package):
    archive.swap("R00001L9", "R00002L9")
    shelve(Cartridge.objects.filter(barcode="R00002L9"), "Vault")

    with archive.away(archive.cartridge("R00002L9")):
        assert archive.restored(package, site="remote") == FILES

    assert [each.barcode for each in Cartridge.objects.filter(shelf="Vault")] == ["R00001L9"]
    assert_nothing_blamed(archive, package)


def test_cartridge_overwritten_with_a_copy_of_another_is_damaged(archive, package):
    archive.lose("R00002L9")
    first = archive.cartridge("R00001L9")
    shutil.copytree(first, first.with_name("R00002L9"))

    result = archive.audit(repair=False)

    assert {found["cartridge"] for found in result["findings"]} == {"R00002L9"}
    assert advice() == {}


@pytest.mark.parametrize("barcodes", MIX_UPS.values(), ids=MIX_UPS)
def test_recovery_goes_by_label(archive, package, barcodes, empty_catalogue):
    archive.swap(*barcodes)
    copy_catalogue(empty_catalogue, archive.home.path)

    found = take_in(register_libraries([archive.home.path / "libraries" / "remote"]))

    assert (found["packages"], found["problems"], found["missing"]) == (1, [], [])
    assert archive.audit(site="remote", repair=False)["findings"] == []
    assert archive.restored(package, site="remote") == FILES
    assert list(advice()) == ["remote"]


def test_recovery_finds_a_cartridge_whose_own_barcode_is_gone(archive, package, empty_catalogue):
    archive.swap("R00001L9", "R00002L9")
    archive.lose("R00001L9")
    copy_catalogue(empty_catalogue, archive.home.path)

    found = take_in(register_libraries([archive.home.path / "libraries" / "remote"]))

    assert found["missing"] == ["R00002L9"]
    assert archive.restored(package, site="remote") == FILES


def add_newer_blank():
    remote, newer = Site.objects.get(name="remote"), generation_named("LTO-10")
    backend_of(remote).add_drives(1, newer)
    (barcode,) = backend_of(remote).add_blanks(1, generation=newer)
    run_now("take inventory", site="remote")
    return barcode


@pytest.mark.parametrize("noticed_by", ["audit", "inventory"])
def test_swap_with_a_blank_of_another_generation_blames_nothing(archive, package, noticed_by):
    blank = add_newer_blank()
    archive.swap("R00001L9", blank)

    result = archive.audit(site="remote")

    assert f"R00001L9 has the barcode {blank}, of another generation" in result["unfinished"][0]
    assert f"R00001L9 has the barcode {blank}" in advice()["remote"]
    assert archive.restored(package, site="remote") == FILES
    assert_nothing_blamed(archive, package)

    archive.swap("R00001L9", blank)
    if noticed_by == "audit":
        assert archive.audit(site="remote")["unfinished"] == []
    else:
        run_now("take inventory", site="remote")
    assert advice() == {}
    assert_nothing_blamed(archive, package)


@pytest.mark.parametrize("partner", ["on a shelf", "without a drive"])
def test_cartridge_is_missing_and_not_suspect_if_a_blank_cannot_be_tried(archive, package, partner):
    blank = add_newer_blank()
    archive.swap("R00001L9", blank)
    if partner == "on a shelf":
        shelve(Cartridge.objects.filter(barcode=blank), "Vault")
    else:
        Drive.objects.filter(generation="LTO-10").update(in_service=False)

    with archive.away(*[archive.cartridge(blank)] if partner == "on a shelf" else []):
        archive.audit(site="remote", repair=False)
        assert run_now("take inventory", site="remote")["unreadable"] == 0

    assert "a blank or foreign cartridge has the barcode R00001L9" in advice()["remote"]
    assert [each.barcode for each in Cartridge.objects.filter(missing=True)] == ["R00001L9"]
    assert archive.state(package) == "degraded"

    archive.swap("R00001L9", blank)
    run_now("take inventory", site="remote")
    assert advice() == {}
    assert archive.state(package) == "preserved"
    assert not Cartridge.objects.filter(suspect=True).exists()


def test_erased_cartridge_is_rebuilt_though_a_blank_is_on_a_shelf(archive, package):
    shelve(Cartridge.objects.filter(barcode="R00008L9"), "Vault")
    archive.swap("R00001L9", "R00007L9")
    archive.lose("R00007L9", "R00008L9")

    assert [found["repaired"] for found in archive.audit()["findings"]] == [True]

    archive.lose("R00001L9")
    run_now("take inventory", site="remote")
    assert advice() == {}


def test_swap_with_a_foreign_cartridge_blames_nothing(archive, package):
    (archive.cartridge("R00008L9") / "000000").write_bytes(b"someone's backup")
    run_now("label", site="remote", barcodes=["R00008L9"])
    archive.swap("R00001L9", "R00008L9")

    result = archive.audit()

    assert (result["findings"], result["unfinished"]) == ([], [])
    assert "R00001L9 has the barcode R00008L9" in advice()["remote"]


@pytest.mark.long
def test_swap_between_sites_says_where_each_belongs(archive, package):
    archive.swap("R00001L9", "P00001L9")

    archive.audit(repair=False)

    assert "P00001L9 is this archive's and belongs at primary" in advice()["remote"]
    assert "R00001L9 belongs at remote, and may be at primary" in advice()["remote"]
    assert "R00001L9 is this archive's and belongs at remote" in advice()["primary"]

    archive.swap("R00001L9", "P00001L9")
    for site in ("primary", "remote"):
        run_now("take inventory", site=site)
    assert advice() == {}
    assert archive.state(package) == "preserved"


@pytest.mark.long
def test_one_adopt_settles_a_cartridge_with_a_damaged_label_and_an_unused_members_barcode(archive):
    archive.preserve(FILES)
    written = Cartridge.objects.filter(site__name="primary", state="open").get()
    unused = Cartridge.objects.filter(site__name="primary", state="blank").last()
    flip(archive.home.path / f"libraries/primary/cartridges/{written}/000000", 200)
    archive.audit()
    # A write that was killed before it began leaves a member with no files.
    Cartridge.objects.filter(pk=unused.pk).update(set=written.set, position=0, state="ahead")
    archive.swap(written.barcode, unused.barcode)

    adopt()
    archive.audit()

    assert not is_stale()


def test_routine_inventory_finds_which_is_missing_after_barcodes_were_put_right(archive, package):
    written = Cartridge.objects.filter(site__name="primary", state="open").get().barcode
    blank = Cartridge.objects.filter(site__name="primary", state="blank").last().barcode
    archive.swap(written, blank)
    archive.audit()
    archive.swap(written, blank)
    archive.lose(written)

    run_now(ROUTINE_INVENTORY, site="primary")

    assert Cartridge.objects.get(barcode=written).missing
    assert archive.state(package) == "degraded"
