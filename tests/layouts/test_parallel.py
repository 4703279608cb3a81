"""What a parallel copy costs, as the virtual library counts it."""

import subprocess
import tracemalloc

import pytest

from preservation.catalogue.models import Strip
from preservation.layouts.block_source import BlockSource
from preservation.layouts.staged_strip import StagedStrip
from preservation.units import KIB, MIB
from tests.archives import files_in, flip, noise

SCANS = {f"scan{number}.bin": noise(100 * KIB, number) for number in range(10)}
BLOCKS = '[tape]\nblock_size = "16K"'


@pytest.fixture
def archive(new_archive):
    return new_archive(layout="parallel", drives=1, options=BLOCKS)


@pytest.fixture
def staged(monkeypatch):
    """The cartridges whose blocks had to wait on disk."""
    barcodes, copy = [], StagedStrip.copy_to_disk

    def noting(tap, *rest):
        barcodes.append(tap.strip.barcode)
        copy(tap, *rest)

    monkeypatch.setattr(StagedStrip, "copy_to_disk", noting)
    return barcodes


def restore(archive, *packages, **choices):
    """The mounts that it took, and the last package's files."""
    before = archive.mounts("remote")
    result, folder = archive.restore(*packages, site="remote", **choices)
    assert result["failed"] == []
    objects = folder / str(packages[-1].id) / "data/objects"
    return archive.mounts("remote") - before, files_in(objects)


def test_the_data_strips_join_into_an_ordinary_tar(archive):
    package, out = archive.preserve(SCANS), archive.new_folder()
    joined = b"".join(strip.read_bytes() for strip in archive.strips(package, "remote")[:4])
    subprocess.run(["tar", "-xf", "-", "-C", out], input=joined, check=True)
    assert files_in(out / str(package.id) / "data/objects") == SCANS


@pytest.mark.long
def test_a_healthy_read_takes_each_data_cartridge_once_and_no_disk(archive, staged):
    packages = [archive.preserve(SCANS), archive.preserve(SCANS)]
    data = [strip.parent.name for strip in archive.strips(packages[0], "remote")[:4]]
    staged.clear()
    assert restore(archive, *packages) == (dict.fromkeys(data, 1), SCANS)
    assert staged == []


def test_one_file_mounts_only_the_cartridges_that_hold_it(archive):
    package = archive.preserve(SCANS)
    strips = {path.parent.name: path.read_bytes() for path in archive.strips(package, "remote")[:4]}
    widths = set()
    for name, scan in SCANS.items():
        holders = [code for code, held in strips.items() if scan[:16] in held or scan[-16:] in held]
        assert restore(archive, package, file=name) == (dict.fromkeys(holders, 1), {name: scan})
        widths.add(len(holders))
    assert widths == {1, 2}


def test_a_lost_cartridge_costs_one_mount_of_each_other_and_only_for_its_own_files(archive):
    package = archive.preserve(SCANS)
    first, *between, last = [strip.parent.name for strip in archive.strips(package, "remote")]
    archive.lose(between[0])
    assert restore(archive, package, file="scan0.bin")[0] == {first: 1}
    assert restore(archive, package) == (dict.fromkeys([first, *between[1:], last], 1), SCANS)


def test_files_on_the_other_pieces_outlive_more_losses_than_parity_covers(archive):
    package = archive.preserve(SCANS)
    archive.lose(*(strip.parent.name for strip in archive.strips(package, "remote")[1:4]))
    result, folder = archive.restore(package, site="remote", partial=True)
    assert result["restored"] == []
    saved = files_in(folder / str(package.id) / "data/objects")
    assert saved == {name: SCANS[name] for name in ("scan0.bin", "scan1.bin")}


def test_only_the_damaged_row_is_read_from_parity(archive, monkeypatch):
    package = archive.preserve(SCANS)
    strips = archive.strips(package, "remote")
    flip(strips[1], 40 * KIB)
    rows, block = [], BlockSource.block

    def noting(feed, strip, row):
        rows.extend([row] * (strip.member >= 4))
        return block(feed, strip, row)

    monkeypatch.setattr(BlockSource, "block", noting)
    assert restore(archive, package)[1] == SCANS
    assert rows == [2, 2]


def test_a_small_container_takes_no_whole_block_of_parity(new_archive):
    new_archive(layout="parallel").preserve({"note.txt": b"Dear reader,\n"})
    *data, p, q = Strip.objects.filter(cartridge__site__name="remote").order_by("member")
    assert p.length == q.length == max(strip.length for strip in data) < 16 * KIB


@pytest.mark.long
def test_an_audit_and_a_degraded_read_hold_rows_in_memory_and_not_pieces(archive):
    archive.configure('[tape]\nblock_size = "64K"')
    package = archive.preserve({"film.bin": noise(MIB) * 24})
    tracemalloc.start()
    try:
        assert archive.audit(site="remote")["findings"] == []
        archive.lose(archive.barcodes(package, "remote")[0])
        assert archive.restore(package, site="remote")[0]["failed"] == []
        assert tracemalloc.get_traced_memory()[1] < 5 * MIB
    finally:
        tracemalloc.stop()
