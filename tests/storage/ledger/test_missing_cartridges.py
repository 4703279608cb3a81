"""A missing cartridge reaches the states at once, and its return undoes that."""

import shutil

import pytest

from preservation.catalogue.models import Cartridge, Copy, File, Finding, Site
from preservation.jobs.runner import run_now
from preservation.storage.backends.libraries import take_inventory
from preservation.storage.handling.shelves import declare_lost, shelve
from preservation.storage.ledger import missing_cartridges
from preservation.storage.ledger.lookups import cartridges_named
from preservation.storage.ledger.parity_margins import margin_of
from tests.archives import flip, noise
from tests.layout_choices import EVERY_LAYOUT, SMALL_TAPE
from tests.services import flush

FILES = {"scan": noise(300_000)}


def inventory():
    for site in Site.objects.all():
        take_inventory(site)


def standing(package):
    """By site, the state and margin of the package's copy."""
    copies = Copy.objects.filter(version__package=package).exclude(state="retired")
    return {c.container.target.site.name: (c.state, margin_of(c)) for c in copies}


def folders(archive, barcodes):
    return [archive.cartridge(barcode) for barcode in barcodes]


@pytest.fixture
def archive(new_archive):
    return new_archive(options=SMALL_TAPE)


def test_each_missing_cartridge_costs_margin_until_the_package_is_lost(archive):
    package = archive.preserve(FILES)
    remote, primary = archive.barcodes(package, "remote"), archive.barcodes(package, "primary")
    seen = []
    for barcode in [*remote[:3], *primary]:
        archive.lose(barcode)
        inventory()
        seen.append((archive.state(package), standing(package)["remote"]))
    assert seen == [
        ("degraded", ("damaged", 1)),
        ("degraded", ("damaged", 0)),
        ("degraded", ("damaged", -1)),
        ("lost", ("damaged", -1)),
    ]


@pytest.mark.long
@pytest.mark.parametrize("layout", EVERY_LAYOUT)
def test_all_is_undone_when_the_cartridges_come_back(new_archive, layout):
    archive = new_archive(options=SMALL_TAPE, **EVERY_LAYOUT[layout])
    package = archive.preserve(FILES)
    before = standing(package)
    barcodes = archive.barcodes(package, "remote") + archive.barcodes(package, "primary")
    with archive.away(*folders(archive, barcodes)):
        inventory()
        assert archive.state(package) == "lost"
        assert flush()["lost"] != []
    inventory()
    assert (archive.state(package), standing(package)) == ("preserved", before)
    assert not File.objects.filter(lost=True).exists()
    assert not Finding.objects.filter(repaired_at=None).exists()
    assert not Cartridge.objects.filter(suspect=True).exists()
    assert archive.restored(package) == FILES


@pytest.mark.long
@pytest.mark.parametrize("layout", EVERY_LAYOUT)
def test_a_flush_rebuilds_what_an_inventory_missed(new_archive, layout):
    archive = new_archive(options=SMALL_TAPE, **EVERY_LAYOUT[layout])
    package = archive.preserve(FILES)
    before, gone = standing(package), archive.barcodes(package, "remote")[-1]
    archive.lose(gone)
    inventory()
    assert archive.state(package) == "degraded"
    archive.flush()
    assert (archive.state(package), standing(package)) == ("preserved", before)
    assert gone not in archive.barcodes(package, "remote")
    assert not Finding.objects.filter(repaired_at=None).exists()


@pytest.mark.long
def test_a_package_is_called_lost_exactly_when_a_restore_fails(new_archive):
    """A small package lies on one cartridge of a parallel set, and outlasts any three others."""
    archive = new_archive(layout="parallel")
    package = archive.deposit({"note": b"short"})
    archive.preserve(FILES)
    remote, outcomes = archive.barcodes(package, "remote"), set()
    archive.lose(*archive.barcodes(package, "primary"))
    for first in range(4):
        with archive.away(*folders(archive, remote[first : first + 3])):
            inventory()
            state = archive.state(package)
            outcomes.add((state, bool(archive.restore(package)[0]["restored"])))
    assert outcomes == {("degraded", True), ("lost", False)}


def test_one_copy_that_comes_back_ends_the_loss(archive):
    package = archive.preserve(FILES)
    with archive.away(*folders(archive, archive.barcodes(package, "primary"))):
        archive.lose(*archive.barcodes(package, "remote"))
        archive.audit()
        assert archive.state(package) == "lost"
    inventory()
    assert archive.state(package) == "degraded"


def test_a_cartridge_that_is_reported_lost_counts_as_missing_until_it_is_shelved(archive):
    package = archive.preserve(FILES)
    cartridges = cartridges_named(archive.barcodes(package, "remote")[:2])
    shelve(cartridges, "Vault")
    assert archive.state(package) == "preserved"
    declare_lost(cartridges)
    assert (archive.state(package), standing(package)["remote"]) == ("degraded", ("damaged", 0))
    shelve(cartridges, "Vault")
    assert (archive.state(package), standing(package)["remote"]) == ("preserved", ("sound", 2))


def test_damage_that_a_read_found_outlives_a_return(archive):
    package = archive.preserve(FILES)
    first, second = archive.strips(package, "remote")[:2]
    flip(first)
    with archive.away(second.parent):
        archive.audit(repair=False)
        assert standing(package)["remote"] == ("damaged", 0)
    inventory()
    assert (archive.state(package), standing(package)["remote"]) == ("degraded", ("damaged", 1))


def test_absences_that_an_older_catalogue_only_flagged_are_caught_up(archive):
    package = archive.preserve(FILES)
    Cartridge.objects.filter(barcode=archive.barcodes(package, "remote")[0]).update(missing=True)
    missing_cartridges.upgrade_states()
    assert (archive.state(package), standing(package)["remote"]) == ("degraded", ("damaged", 1))


def rolled_back(archive, site):
    """An earlier package, and a later one that the site's first cartridge no longer holds."""
    kept = archive.preserve(FILES)
    folder, older = archive.strips(kept, site)[0].parent, archive.new_folder() / "older"
    shutil.copytree(folder, older)
    dropped = [archive.preserve({"later": noise(200_000, seed)}) for seed in (1, 2)]
    shutil.rmtree(folder)
    shutil.copytree(older, folder)
    return kept, dropped, folder.name


@pytest.mark.long
@pytest.mark.parametrize("site", ["primary", "remote"])
def test_a_flush_that_meets_a_rolled_back_cartridge_rewrites_what_is_gone(archive, site):
    kept, dropped, barcode = rolled_back(archive, site)
    archive.preserve({"new": b"deposit"})
    assert barcode in archive.barcodes(kept, site)
    for package in dropped:
        assert barcode not in archive.barcodes(package, site)
        assert archive.state(package) == "preserved"
        assert list(archive.restored(package, site=site)) == ["later"]


@pytest.mark.long
def test_a_read_that_meets_the_end_of_a_cartridge_tells_of_all_that_lay_beyond(archive):
    kept, dropped, _ = rolled_back(archive, "primary")
    assert list(archive.restored(dropped[0])) == ["later"]
    assert [archive.state(each) for each in (kept, *dropped)] == ["preserved", *["degraded"] * 2]


def test_a_read_that_misses_a_cartridge_records_it_for_every_package(archive):
    read, other = archive.preserve(FILES), archive.preserve({"other": b"package"})
    with archive.away(*folders(archive, archive.barcodes(read, "primary"))):
        assert archive.restored(read) == FILES
        assert archive.state(other) == "degraded"
    assert archive.restored(read, site="primary") == FILES
    assert archive.state(other) == "preserved"


def test_known_damage_in_the_last_copy_makes_a_package_lost(archive):
    package = archive.preserve(FILES)
    flip(archive.strips(package, "primary")[0])
    archive.audit(repair=False)
    with archive.away(*folders(archive, archive.barcodes(package, "remote"))):
        inventory()
        assert archive.state(package) == "lost"
    inventory()
    assert archive.state(package) == "degraded"


@pytest.mark.long
def test_damage_and_absence_add_up_within_a_copy(new_archive):
    archive = new_archive(scheme="2+1", options=SMALL_TAPE)
    package = archive.preserve(FILES)
    damaged, gone, _ = archive.strips(package, "remote")
    flip(damaged)
    archive.audit(repair=False)
    archive.lose(gone.parent.name, *archive.barcodes(package, "primary"))
    inventory()
    assert archive.state(package) == "lost"
    assert archive.restore(package)[0]["restored"] == []


@pytest.mark.long
def test_a_package_is_not_lost_with_the_one_that_shares_its_damaged_block(new_archive):
    archive = new_archive()
    harmed, spared = archive.deposit({"a": b"harmed bytes"}), archive.preserve({"b": b"spared"})
    (strip,) = archive.strips(harmed, "primary")
    flip(strip, strip.read_bytes().index(b"harmed bytes"))
    archive.audit(repair=False)
    archive.lose(*archive.barcodes(harmed, "remote"))
    inventory()
    assert (archive.state(harmed), archive.state(spared)) == ("lost", "degraded")
    assert standing(spared)["primary"] == ("damaged", 0)
    assert archive.restore(harmed)[0]["restored"] == []
    assert archive.state(spared) == "degraded"
    assert archive.restored(spared) == {"b": b"spared"}


@pytest.mark.long
def test_a_flush_of_events_alone_rewrites_what_it_finds_gone(archive):
    _, dropped, barcode = rolled_back(archive, "primary")
    archive.audit(site="remote")  # which leaves events to be written
    archive.flush()
    for package in dropped:
        assert archive.state(package) == "preserved"
        assert barcode not in archive.barcodes(package, "primary")


@pytest.mark.long
def test_a_flush_of_events_alone_says_what_is_on_no_cartridge(archive):
    archive.preserve(FILES)
    libraries, older = archive.home.path / "libraries", archive.new_folder() / "older"
    shutil.copytree(libraries, older)
    dropped = archive.preserve({"later": noise(200_000)})
    archive.audit()
    shutil.rmtree(libraries)
    shutil.copytree(older, libraries)
    assert [loss["package"] for loss in flush()["lost"]] == [str(dropped.pk)]
    assert archive.state(dropped) == "lost"


@pytest.mark.long
@pytest.mark.parametrize("look", ["inventory", "flush"])
def test_blanks_with_the_barcodes_of_missing_cartridges_bring_nothing_back(archive, look):
    package = archive.preserve(FILES)
    places = folders(archive, archive.barcodes(package, "primary"))
    places += folders(archive, archive.barcodes(package, "remote"))
    blank = archive.cartridge(Cartridge.objects.filter(state="blank").last().barcode)
    archive.lose(*(place.name for place in places))
    inventory()
    for place in places:
        shutil.copytree(blank, place)
    if look == "flush":
        assert flush()["lost"] != []
    else:
        for site in ("primary", "remote"):
            run_now("take inventory", site=site)
    assert archive.state(package) == "lost"
