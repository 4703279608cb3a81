"""A job reads a cartridge's label and last index record once a mount, since each costs a seek."""

from collections import Counter

import pytest

from preservation.catalogue.models import Cartridge, Mount
from preservation.storage.replication.replicate import Replication
from preservation.tape.virtual.drive import VirtualDrive
from preservation.tape.virtual.meter import Meter
from tests.archives import flip, noise
from tests.layout_choices import EVERY_LAYOUT, SMALL_TAPE

pytestmark = pytest.mark.long


@pytest.fixture
def files_read(monkeypatch):
    """Counts the reads of each tape file's first record, as (barcode, file)."""
    counts, read = Counter(), VirtualDrive.read

    def counting(drive, size=None):
        place = drive._file, drive._record
        record = read(drive, size)
        if record and not place[1]:
            counts[drive.contents(), place[0]] += 1
        return record

    monkeypatch.setattr(VirtualDrive, "read", counting)
    return counts


@pytest.mark.parametrize("layout", ["stripe", "parallel", "vertical-single-family"])
def test_no_label_is_read_twice_in_a_mount(new_archive, files_read, layout):
    archive = new_archive(options=SMALL_TAPE, **EVERY_LAYOUT[layout])
    archive.preserve({"old": noise(50_000)})
    for seed in range(3):
        archive.deposit({"new": noise(150_000, seed)})
    files_read.clear()
    before = archive.mounts("primary") + archive.mounts("remote")
    had_labels = {*Cartridge.objects.filter(files__gt=0).values_list("barcode", flat=True)}
    archive.flush()

    mounts = archive.mounts("primary") + archive.mounts("remote") - before
    used = had_labels & mounts.keys()
    assert len(used) > 1
    assert {code: files_read[code, 0] for code in used} == {code: mounts[code] for code in used}


def test_a_flush_reads_nothing_twice_and_winds_back_once(new_archive, files_read, monkeypatch):
    archive = new_archive(options=SMALL_TAPE, scheme="2+1")
    archive.preserve({"old": noise(50_000)})
    for seed in range(3):
        archive.deposit({"new": noise(150_000, seed)})
    files_read.clear()
    backward, seek = Counter(), Meter.seek

    def counting(meter, start, goal):
        backward[meter._barcode] += goal < start
        seek(meter, start, goal)

    monkeypatch.setattr(Meter, "seek", counting)
    archive.flush()

    assert set(files_read.values()) == {1}
    assert list(backward.values()) == [1] * 4
    assert all(mount.motion_seconds for mount in Mount.objects.all())


def test_the_parts_of_a_job_share_what_they_have_read(new_archive, files_read):
    archive = new_archive(scheme="1+1", drives=4)
    for family in ("maps", "films"):
        archive.preserve({"old": b"old"}, family=family)
    for family in ("maps", "films"):
        archive.deposit({"new": b"new"}, family=family)
    files_read.clear()
    mounts = archive.flush()["mounts"]

    assert sum(count for (_, file), count in files_read.items() if file == 0) == mounts


def test_a_label_that_was_written_wrongly_is_found_by_the_read_back(archive):
    archive.inject("primary", miswritten_spots=["P00001L9/0/1"])
    package = archive.preserve({"new": noise(50_000)})

    assert archive.barcodes(package, "primary") == ["P00002L9"]


def test_landmarks_are_read_again_if_another_job_reloaded_the_cartridge(archive, monkeypatch):
    archive.preserve({"old": noise(50_000)})
    archive.deposit({"new": noise(50_000, 1)})
    cartridge, read_back = Cartridge.objects.get(barcode="P00001L9"), Replication.read_back

    def after_another_mount(replication):
        if replication.target.site == cartridge.site and cartridge.strips.count() == 2:
            monkeypatch.setattr(Replication, "read_back", read_back)
            Cartridge.objects.filter(pk=cartridge.pk).update(mounts=100)
            flip(archive.cartridge("P00001L9") / "000000")
        read_back(replication)

    monkeypatch.setattr(Replication, "read_back", after_another_mount)
    archive.flush()

    assert cartridge.findings.filter(records__file=0).exists()
