"""The drives of a set work at once, and the buffer before them has its thresholds."""

import gc
import threading
import time

import pytest

from preservation.layouts.choices import PLANS
from preservation.layouts.maps import Geometry
from preservation.layouts.stripe_buffer import buffered_stripes
from preservation.parity.scheme import Scheme
from preservation.tape.virtual.drive import VirtualDrive
from preservation.units import MIB
from tests.archives import noise
from tests.layouts.test_write_and_read import Bench

SET = Geometry(Scheme(4, 2), 512, rotating=True)


def in_step(monkeypatch, command, when=lambda *arguments: True):
    """Each drive's command waits for the same on all the others. Gives those that met."""
    met, real = [], getattr(VirtualDrive, command)
    meeting = threading.Barrier(SET.scheme.width, timeout=30)

    def wait_for_the_others(drive, *arguments):
        if when(drive, *arguments):
            meeting.wait()
            met.append(drive.serial)
        return real(drive, *arguments)

    monkeypatch.setattr(VirtualDrive, command, wait_for_the_others)
    return met


def test_drives_of_a_set_write_and_sync_at_once(tmp_path, monkeypatch):
    writes = in_step(monkeypatch, "write", lambda drive, block: len(block) == SET.block_size)
    syncs = in_step(monkeypatch, "sync")

    Bench(tmp_path, SET, size=10 * 4 * 512 - 1024, drives=6)

    assert (len(writes), len(syncs)) == (60, 6)


def test_drives_of_a_set_read_at_once(tmp_path, monkeypatch):
    monkeypatch.setattr("preservation.layouts.block_source._READ_AHEAD", 4 * SET.block_size)
    bench = Bench(tmp_path, SET, size=10 * 4 * 512 - 1024, drives=6)
    reads = in_step(monkeypatch, "read")

    assert bench.read(bench.group) == (bench.content, set())
    assert len(reads) == 60


class SlowSpool:
    size = 200 * MIB

    def __init__(self):
        self.given = 0

    def read(self, span):
        time.sleep(0.002)
        self.given += len(span)
        return bytes(len(span))


@pytest.fixture
def spool():
    return SlowSpool()


def rows_from(spool, buffer_size):
    plan = PLANS["single"](spool.size, Geometry(Scheme(1, 0), MIB))
    return buffered_stripes(plan, spool, buffer_size)


def test_drives_start_only_when_the_buffer_is_mostly_full(spool):
    next(rows_from(spool, 32 * MIB))

    assert spool.given >= 24 * MIB


def test_spool_is_never_read_further_ahead_than_the_buffer_holds(spool):
    ahead = []
    for taken, _ in enumerate(rows_from(spool, 16 * MIB)):
        time.sleep(0.002)
        ahead.append(spool.given - taken * MIB)

    assert len(ahead) == 200
    assert max(ahead) <= 16 * MIB


def test_drives_threads_end_with_their_job_and_not_with_the_next_collection(archive):
    before = set(threading.enumerate())
    gc.disable()
    try:
        archive.preserve({"a.bin": noise(MIB)})
        for thread in set(threading.enumerate()) - before:
            thread.join(timeout=5)
            assert not thread.is_alive()
    finally:
        gc.enable()
