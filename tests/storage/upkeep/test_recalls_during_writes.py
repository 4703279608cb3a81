"""A recall does not wait for the end of writes that have every drive."""

import threading
import time

import pytest

from preservation.catalogue.models import Cartridge, Copy, Lease
from preservation.jobs import run
from preservation.tape.virtual.drive import VirtualDrive
from tests.archives import noise
from tests.jobs.rows import in_thread

pytestmark = pytest.mark.long

HUNG = 30  # seconds
OPTIONS = '[tape]\nblock_size = "16K"\ncontainer_size = "60K"\n[scheduler]\nmax_wait = "0s"\n'
OLD = {"old.txt": b"old"}


def recall_during_flush(archive, monkeypatch, command):
    """Queue a recall at the primary drive's first such command on a new package, and flush.

    Returns how many new copies were on tape, and how many sound, when the recall had the drive.
    """
    old = archive.preserve(OLD, family="old")
    (barcode,) = archive.barcodes(old, "primary")
    packages = [archive.deposit({"new.bin": noise(40_000, seed)}) for seed in range(4)]
    new = Copy.objects.filter(
        version__package__in=packages, container__target__site__name="primary"
    )
    real, real_read, recalls, seen = getattr(VirtualDrive, command), VirtualDrive.read, [], []

    def is_queued():
        return Lease.objects.filter(resource__startswith="wanted at primary").exists()

    def count():
        return new.count(), new.filter(state="sound").count()

    def hooked(drive, *arguments):
        is_due = command == "write" or in_thread(new.exists).result()
        if drive._library.name == "primary" and not recalls and is_due:
            recalls.append(in_thread(lambda: archive.restored(old, site="primary")))
            deadline = time.monotonic() + HUNG
            while not in_thread(is_queued).result():
                assert time.monotonic() < deadline
                threading.Event().wait(0.05)
        return real(drive, *arguments)

    def read(drive, *arguments):
        if drive.contents() == barcode and not seen:
            seen.append(in_thread(count).result())
        return (hooked if command == "read" else real_read)(drive, *arguments)

    monkeypatch.setattr(run, "_REPORT_EVERY", 0)
    monkeypatch.setattr(VirtualDrive, command, hooked)
    monkeypatch.setattr(VirtualDrive, "read", read)
    archive.flush()
    assert recalls[0].result(HUNG) == OLD
    assert {archive.state(package) for package in packages} == {"preserved"}
    return seen[0]


def test_write_ends_after_its_container_for_a_recall(new_archive, monkeypatch):
    archive = new_archive(scheme="1+1", drives=1, options=OPTIONS)
    assert recall_during_flush(archive, monkeypatch, "write") == (1, 0)


def test_read_back_yields_to_a_recall(new_archive, monkeypatch):
    archive = new_archive(scheme="1+1", drives=1, options=OPTIONS)
    written, sound = recall_during_flush(archive, monkeypatch, "read")
    assert written == 4 > sound


def test_write_goes_on_if_its_cartridge_has_no_sync_to_spare(new_archive, monkeypatch):
    archive = new_archive(scheme="1+1", drives=1, options=OPTIONS)
    archive.preserve({"first.txt": b"first"})
    Cartridge.objects.filter(state="open").update(writes=20)
    assert recall_during_flush(archive, monkeypatch, "write") == (4, 0)
