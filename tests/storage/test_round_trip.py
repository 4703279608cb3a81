import subprocess
import sysconfig
from itertools import combinations
from pathlib import Path

import bagit
import pytest

from preservation.catalogue.models import Family
from preservation.ingest.deposits import ingest
from preservation.storage import spool
from preservation.units import KIB, MIB
from tests.archives import files_in, noise

FILES = {"big.bin": noise(3 * MIB), "notes/small.txt": b"small", "notes/empty": b""}
SITES = ("primary", "remote")


@pytest.mark.long
def test_real_trees_come_back_from_each_site_alone(archive, shared_data):
    trees = [shared_data / "formats", Path(sysconfig.get_path("stdlib")) / "email"]
    packages = [ingest(tree, Family.objects.get()).package for tree in trees]
    archive.flush()
    for site, other in (SITES, SITES[::-1]):
        with archive.offline(other):
            for tree, package in zip(trees, packages, strict=True):
                assert archive.restored(package, site=site) == files_in(tree)


def test_gnu_tar_alone_extracts_valid_bags_from_a_primary_container(archive):
    packages = [archive.deposit(FILES), archive.deposit({"other.txt": b"other"})]
    archive.flush()
    (container,) = archive.strips(packages[0], "primary")
    out = archive.new_folder()
    subprocess.run(["tar", "-xf", container, "-C", out], check=True)
    for package in packages:
        bagit.Bag(str(out / str(package.id))).validate()
    assert files_in(out / str(packages[0].id) / "data/objects") == FILES


@pytest.mark.long
def test_pieces_of_a_spanning_container_join_into_one_tar(new_archive):
    archive = new_archive(cartridge_size=MIB)
    package = archive.preserve(FILES)
    pieces = archive.strips(package, "primary")
    out = archive.new_folder()
    joined = b"".join(piece.read_bytes() for piece in pieces)
    subprocess.run(["tar", "-xf", "-", "-C", out], input=joined, check=True)
    assert len(pieces) > 3
    assert files_in(out / str(package.id) / "data/objects") == FILES


@pytest.mark.long
def test_any_two_cartridges_of_a_set_may_be_gone(new_archive):
    archive = new_archive(scheme="8+2")
    files = {"a.bin": noise(300 * KIB)}
    package = archive.preserve(files)
    for gone in combinations(archive.barcodes(package, "remote"), 2):
        with archive.away(*map(archive.cartridge, gone)):
            assert archive.restored(package, site="remote") == files


@pytest.mark.long
@pytest.mark.parametrize("drives", [2, 6])
def test_files_span_sets_with_any_number_of_drives(new_archive, drives):
    archive = new_archive(cartridge_size=768 * KIB, drives=drives)
    package = archive.preserve(FILES)
    barcodes = archive.barcodes(package, "remote")
    assert len(barcodes) > 6
    archive.lose(barcodes[0], barcodes[2], barcodes[-1], barcodes[-4])
    for site in SITES:
        assert archive.restored(package, site=site) == FILES


@pytest.mark.parametrize(
    ("rotating", "drives", "mounts"), [(True, 6, 6), (True, 1, 6), (False, 6, 4)]
)
def test_a_read_mounts_each_cartridge_that_it_needs_once(new_archive, rotating, drives, mounts):
    archive = new_archive(rotating=rotating, drives=drives)
    package = archive.preserve(FILES)
    before = sum(counts["mounts"] for counts in archive.library("remote").counts().values())
    assert archive.restore(package, site="remote")[0]["mounts"] == mounts
    after = sum(counts["mounts"] for counts in archive.library("remote").counts().values())
    assert after - before == mounts
    assert archive.restore(package)[0]["mounts"] == 1


@pytest.mark.long
def test_the_remote_site_costs_a_quarter_more_than_the_primary(new_archive):
    archive = new_archive(scheme="8+2")
    archive.preserve({"large.bin": noise(MIB) * 64})

    def used(site):
        return sum(f.stat().st_size for f in archive.library(site).folder.glob("cartridges/*/0*"))

    assert 1.25 <= used("remote") / used("primary") <= 1.27


def test_the_spool_is_freed_only_when_every_copy_is_proven(archive):
    package = archive.deposit(FILES)
    assert archive.state(package) == "staged"
    assert archive.restored(package) == FILES
    archive.flush()
    assert archive.state(package) == "preserved"
    assert not any(path.is_file() for path in spool.folder("").rglob("*"))


@pytest.mark.long
def test_each_family_has_its_own_cartridges(archive):
    maps, films = (archive.deposit({"a": b"a"}, family=name) for name in ("maps", "films"))
    archive.flush()
    for site in SITES:
        assert not {*archive.barcodes(maps, site)} & {*archive.barcodes(films, site)}
