import random
from collections import defaultdict

import pytest

from preservation.catalogue.models import Cartridge
from preservation.tape.generations import generation_of
from preservation.tape.timing import Timing
from preservation.tape.virtual.drive import VirtualDrive
from tests.archives import noise
from tests.recalling import ask, counted, received
from tests.visitors import work

BLOCK = 4096
CHOSEN = [f"{number:02}" for number in random.Random(3).sample(range(12), 12)]
FILES = {name: noise(6000, name) for name in CHOSEN}
FILES |= {f"{name}-between": bytes(random.Random(name).randrange(300_000)) for name in CHOSEN}


def scale_model(new_archive, **choices):
    """A cartridge of 28 MB has wraps of 100 KB."""
    options = f"[tape]\nblock_size = {BLOCK}"
    archive = new_archive(scheme="2+1", cartridge_size=28_000_000, options=options, **choices)
    return archive, archive.preserve(FILES)


@pytest.fixture
def reads(monkeypatch):
    """Each cartridge's blocks, as (file, record) in the order in which they were sought."""
    sought, seek = defaultdict(list), VirtualDrive.seek

    def spy(drive, file, record=0, record_size=0):
        if record_size:
            sought[drive.contents()].append((file, record))
        seek(drive, file, record, record_size)

    monkeypatch.setattr(VirtualDrive, "seek", spy)
    return sought


def recall_each(package, reads):
    reads.clear()
    recalls = {name: ask(package, paths=[name]) for name in CHOSEN}
    work()
    assert all(received(each, package) == {name: FILES[name]} for name, each in recalls.items())


def offsets(archive, barcode, blocks):
    sizes = [path.stat().st_size for path in sorted(archive.cartridge(barcode).glob("0*"))]
    return [sum(sizes[:file]) + record * BLOCK for file, record in blocks]


@pytest.mark.long
def test_scattered_files_are_sought_out_along_the_tape_and_then_home(new_archive, reads):
    archive, package = scale_model(new_archive)

    recall_each(package, reads)

    ((barcode, blocks),) = reads.items()
    timing = Timing.of(generation_of(barcode), Cartridge.objects.get(barcode=barcode).capacity)
    taken = [range(at, at + BLOCK) for at in offsets(archive, barcode, blocks)]
    assert len(set(blocks)) == len(blocks)
    assert timing.tour(taken) < timing.tour(sorted(taken, key=lambda block: block.start))
    seeks = [b for a, b in zip([range(0), *taken], taken, strict=False) if a.stop != b.start]
    assert len(seeks) <= len(CHOSEN)  # so each file was read from its start to its end
    # At this scale the label is large enough to put the estimate of a wrap's end out a little.
    spots = [spot for block in seeks if 0.15 < (spot := timing.spot(block.start)).along < 0.85]
    assert len(spots) >= 6
    assert spots == sorted(spots, key=lambda s: s.along if s.outward else 3 - s.along)


@pytest.mark.long
def test_drive_without_locate_and_an_audit_go_only_forward(new_archive, reads):
    archive, package = scale_model(new_archive)
    reads.clear()
    archive.audit()
    audited = [*reads.values()]
    archive.inject(
        "primary", rewinding_drives=[d.serial for d in archive.library("primary").drives()]
    )

    recall_each(package, reads)

    assert len(audited) == 4 and len(reads) == 1
    assert all(blocks == sorted(blocks) for blocks in (*audited, *reads.values()))


@pytest.mark.long
@pytest.mark.parametrize(
    ("layout", "drives", "lost"), [("stripe", 3, 0), ("stripe", 2, 0), ("parallel", 1, 1)]
)
def test_each_cartridge_of_a_set_is_still_mounted_once(new_archive, reads, layout, drives, lost):
    archive, package = scale_model(new_archive, layout=layout, drives=drives)
    strips = archive.strips(package, "remote")
    archive.lose(*archive.barcodes(package, "primary"), *(s.parent.name for s in strips[:lost]))
    before = archive.library("remote").counts()

    recall_each(package, reads)

    after = archive.library("remote").counts()
    assert {after[code]["mounts"] - before[code]["mounts"] for code in reads} == {1}
    assert lost or any(blocks != sorted(blocks) for blocks in reads.values())


def test_one_file_is_read_by_seeking_to_it(archive):
    package = archive.preserve({f"{number}": noise(500_000, number) for number in range(10)})
    before = counted(archive, "bytes_read")

    assert archive.restored(package, file="7") == {"7": noise(500_000, 7)}
    label = (archive.cartridge("P00001L9") / "000000").stat().st_size  # read at every mount
    assert 500_000 < counted(archive, "bytes_read") - before - label <= 3 * 256 * 1024
