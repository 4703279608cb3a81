import pytest

from preservation.catalogue.models import Cartridge, Container, Copy, Version
from preservation.storage import spool
from preservation.storage.writing import flush_thresholds
from preservation.tape.generations import generations
from preservation.units import KIB, MIB
from tests.archives import flip, noise
from tests.services import flush, flush_if_due

FILES = {"a.bin": noise(MIB)}


def add_blanks(archive, site, number):
    serials = [f"{site[0].upper()}9{n:04}" for n in range(number)]
    archive.library(site).add_blanks(serials, generations()["LTO-9"])


def test_without_blanks_the_package_waits_in_the_spool(new_archive):
    archive = new_archive(cartridges=5)
    package = archive.deposit(FILES)
    assert "remote has too few blank cartridges" in flush()["unfinished"][0]
    assert archive.state(package) == "staged"
    assert not Container.objects.filter(target__site__name="remote").exists()
    add_blanks(archive, "remote", 1)
    archive.flush()
    assert archive.state(package) == "preserved"
    assert Copy.objects.count() == 2


@pytest.mark.long
def test_a_container_that_ran_out_of_blanks_goes_on_where_it_stopped(new_archive):
    archive = new_archive(cartridges=6, cartridge_size=512 * KIB)
    files = {"a.bin": noise(3 * MIB)}
    package = archive.deposit(files)
    assert len(flush()["unfinished"]) == 2
    add_blanks(archive, "primary", 1)
    add_blanks(archive, "remote", 6)
    archive.flush()
    assert len(archive.barcodes(package, "remote")) == 12
    assert archive.restored(package, site="primary") == files
    assert archive.restored(package, site="remote") == files


@pytest.mark.long
def test_with_one_drive_a_later_pass_may_meet_the_end_first(new_archive):
    archive = new_archive(cartridges=0, drives=1)
    add_blanks(archive, "primary", 1)
    for number in range(12):
        capacity = MIB if number == 4 else 8 * MIB
        archive.library("remote").add_blanks([f"R{number:05}"], generations()["LTO-9"], capacity)
    archive.configure('[tape]\ncontainer_size = "1M"')
    contents = [{"a.bin": noise(5 * MIB, seed)} for seed in range(2)]
    packages = [archive.deposit(files) for files in contents]
    archive.flush()
    assert [len(archive.barcodes(package, "remote")) for package in packages] == [12, 6]
    assert [archive.restored(package, site="remote") for package in packages] == contents
    assert archive.audit()["findings"] == []


@pytest.mark.long
@pytest.mark.parametrize(
    "fault",
    [
        {"write_protected": ["R00002L9"]},
        {"unwritable": ["R00002L9"]},
        {"miswritten_spots": ["R00002L9/1/0"]},
    ],
    ids=lambda fault: next(iter(fault)),
)
def test_a_cartridge_that_fails_a_write_is_replaced(archive, fault):
    archive.inject("remote", **fault)
    package = archive.preserve(FILES)
    assert "R00002L9" not in archive.barcodes(package, "remote")
    assert archive.audit()["findings"] == []


def test_a_fault_that_follows_every_blank_does_not_use_them_all(archive):
    archive.inject("primary", unwritable=list(archive.library("primary").inventory()))
    archive.deposit(FILES)
    assert "check the drives" in flush()["unfinished"][0]
    assert Cartridge.objects.filter(suspect=True).count() == 3


def test_foreign_data_is_left_alone(archive):
    theirs = archive.cartridge("P00001L9") / "000000"
    theirs.write_bytes(b"someone's backup")
    assert archive.barcodes(archive.preserve(FILES), "primary") == ["P00002L9"]
    assert theirs.read_bytes() == b"someone's backup"


@pytest.mark.long
def test_a_spool_file_gone_bad_is_never_counted_as_preserved(archive):
    package = archive.deposit(FILES)
    flip(spool.path_of(Version.objects.get()))
    assert flush()["lost"] == [
        {"package": str(package.id), "files": ["a.bin"], "title": package.title}
    ]
    assert archive.state(package) == "lost"
    assert not Cartridge.objects.filter(suspect=True).exists()


def test_a_second_flush_has_nothing_to_do(archive):
    archive.preserve(FILES)
    result = archive.flush()
    assert (result["mounts"], result["syncs"]) == (0, 0)


def test_packages_are_flushed_by_age(archive):
    package = archive.deposit(FILES)
    assert flush_if_due() is None
    archive.configure('[tape]\nflush_age = "0s"')
    assert flush_if_due()["preserved"] == 1
    assert archive.state(package) == "preserved"


def test_a_crowded_spool_is_flushed(archive):
    archive.configure('[spool]\nlimit = "1200K"')
    archive.deposit(FILES)
    assert flush_if_due()["preserved"] == 1


@pytest.mark.long
def test_a_cartridge_that_fills_sees_fewer_than_100_syncs(new_archive, monkeypatch):
    monkeypatch.setattr(flush_thresholds, "SMALLEST_AUTOMATIC", 0)  # a floor meant for real sizes
    archive = new_archive(scheme="1+1", cartridge_size=4 * MIB)
    deposits = 0
    while not Cartridge.objects.filter(site__name="remote", state="closed").exists():
        archive.deposit({"f": noise(12 * KIB)})
        flush_if_due()
        deposits += 1
    syncs = [counts["syncs"] for counts in archive.library("remote").counts().values()]
    assert deposits > 100 > max(syncs) > 0
