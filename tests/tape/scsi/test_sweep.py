"""Each command of a flush, an audit, a restore and a migration fails in each way that it can.

A sample is drawn from the seed. STRONGROOM_SWEEP=all runs every case. Each case strikes one
fixed occurrence of its command, and STRONGROOM_SWEEP_SHIFT=N moves them all to others.
"""

import copy
import logging
import os
import random
import zlib
from dataclasses import dataclass

import pytest
from django.db import connections

from preservation.catalogue.models import (
    Cartridge,
    Copy,
    Lease,
    MigrationPlan,
    Package,
    Record,
    Site,
    Target,
)
from preservation.errors import Unfinished
from preservation.planning.migration import control
from preservation.storage.backends.libraries import take_inventory
from preservation.storage.ledger import cartridge_states
from tests import catalogues
from tests.archives import ScratchArchive, noise
from tests.conftest import use_home
from tests.planning.migration.old_archives import plan_for
from tests.seeds import SEED
from tests.services import flush
from tests.tape.scsi.fake_library import FakeLibrary
from tests.tape.scsi.scripted_sites import blamed
from tests.tape.scsi.sweep_faults import CHANGER, DRIVE, FAULTS, WRITING, Injector, Part

pytestmark = [pytest.mark.long, catalogues.about_sqlite("It is about devices.")]

SAMPLE = 30
SITE = "remote"  # 2+1, with two drives for each generation
OPTIONS = '[tape]\nblock_size = "16K"\noperator_wait = "1s"\n'
FILES = {"scan.tif": noise(70_000)}
UNSENT = {"flush": (), "migration": (), "audit": (*WRITING, "locate"), "restore": WRITING}


def commands_of(job):
    return {*DRIVE, *CHANGER} - {*UNSENT[job]}


def cases():
    every = [
        pytest.param(job, command, fault, id=f"{job}-{command}-{fault.name}")
        for job in UNSENT
        for fault in FAULTS
        for command in sorted(commands_of(job) & {*fault.commands})
    ]
    if os.environ.get("STRONGROOM_SWEEP") == "all":
        return every
    return random.Random(SEED).sample(every, SAMPLE)


@dataclass
class Start:
    """An archive just before a job."""

    archive: ScratchArchive
    library: FakeLibrary
    sent: dict | None = None  # in a run without a fault

    def copy_to(self, folder, monkeypatch):
        archive = copy.copy(self.archive)
        archive.home = use_home(catalogues.copy_home(self.archive.home.path, folder / "home"))
        return archive, Injector(copy.deepcopy(self.library).plug_in(monkeypatch))


def prepare(job, home, monkeypatch):
    archive = ScratchArchive(home, "2+1", cartridges=3, options=OPTIONS, generation="LTO-5")
    kinds = (5, 9) if job == "migration" else (5,)
    barcodes = [f"R{kind}{number:04}L{kind}" for kind in kinds for number in range(7)]
    library = FakeLibrary(barcodes, [f"LTO{kind}{letter}" for kind in kinds for letter in "AB"])
    for drive in library.drives:
        drive.PRODUCT = f"ULT3580-TD{drive.serial[3]}".ljust(16).encode()
    site = Site.objects.get(name=SITE)
    site.cartridges.all().delete()
    site.drives.all().delete()
    site.library, site.rank = library.plug_in(monkeypatch).as_site(), 0
    site.save()
    take_inventory(site)
    if job == "restore":
        Site.objects.exclude(name=SITE).update(rank=1)
    else:
        Target.objects.exclude(site=site).delete()
    archive.preserve(FILES)
    if job == "restore":  # of a package that lies further along the tape
        archive.preserve(FILES)
    if job == "flush":  # it will append to two cartridges, and label a blank
        cartridge_states.close(Cartridge.objects.get(barcode=barcodes[1]))
        archive.deposit(FILES)
    if job == "migration":
        plan_for(SITE)
    for drive in library.drives:
        drive.reset()  # as at power-on, so that its modes must be set
    return Start(archive, library)


def carry_out(job, archive, *, elsewhere=False):
    """Returns why it was left unfinished, or nothing."""
    if job == "restore":
        choices = {} if elsewhere else {"site": SITE}
        assert archive.restored(Package.objects.latest("created_at"), **choices) == FILES
        return ""
    if job == "migration":
        try:
            control.carry_out(MigrationPlan.objects.get())
        except Unfinished as obstacle:
            return str(obstacle)
        return ""
    return " ".join((flush() if job == "flush" else archive.audit(site=SITE))["unfinished"])


@pytest.fixture(scope="module")
def start_of(tmp_path_factory, empty_catalogue, django_db_blocker):
    starts = {}

    def start_of(job):
        if job not in starts:
            with pytest.MonkeyPatch.context() as patches:
                folder = tmp_path_factory.mktemp(job)
                home = use_home(catalogues.copy_home(empty_catalogue, folder / "start"))
                start = prepare(job, home, patches)
                archive, injector = start.copy_to(folder, patches)
                assert carry_out(job, archive) == ""
                start.sent, starts[job] = injector.sent, start
        return starts[job]

    with django_db_blocker.unblock():
        yield start_of
        connections.close_all()


@pytest.mark.parametrize("job", UNSENT)
def test_sweep_knows_every_command_that_is_sent(start_of, job):
    assert start_of(job).sent.keys() == commands_of(job)


@pytest.mark.parametrize(("job", "command", "fault"), cases())
def test_fault_is_survived(start_of, tmp_path, monkeypatch, caplog, job, command, fault):
    start = start_of(job)
    archive, injector = start.copy_to(tmp_path, monkeypatch)
    name = f"{job} {command} {fault.name} {os.environ.get('STRONGROOM_SWEEP_SHIFT', '')}"
    occurrences = sorted(start.sent[command])
    injector.arm(fault, command, occurrences[zlib.crc32(name.encode()) % len(occurrences)])
    changer_is_down = fault.part is Part.DEVICE and command in CHANGER

    unfinished = carry_out(job, archive, elsewhere=changer_is_down)

    assert injector.culprit
    assert [each for each in caplog.records if each.levelno >= logging.ERROR] == []
    assert not Lease.objects.exists()
    is_broken = fault.part is not Part.NOTHING and not fault.blameless
    may_be_blamed = {injector.culprit, f"{SITE}/{injector.culprit}"} if is_broken else set()
    assert blamed() <= may_be_blamed
    assert not unfinished or changer_is_down or must_wait(job, fault, injector.culprit), unfinished
    if job in ("flush", "migration"):
        if unfinished:
            injector.mend()
            assert carry_out(job, archive) == ""
        for package in Package.objects.all():
            assert package.state in ("preserved", "degraded")
        assert_restores(archive, injector)
        assert blamed() <= may_be_blamed


def must_wait(job, fault, culprit):
    """An audit is no pass without every cartridge, nor is a read-back without the key."""
    if job == "audit":
        return fault.blameless or fault.name == "no_key"
    unread = Record.objects.filter(cartridge__barcode=culprit, checked_at=None)
    is_read_back = Copy.objects.filter(state="written") or (job == "migration" and unread)
    return fault.name == "no_key" and bool(is_read_back)


def assert_restores(archive, injector):
    """What was written is read with the devices mended, so that no fault hides a wrong byte."""
    injector.mend()
    package = Package.objects.latest("created_at")
    result, folder = archive.restore(package, site=SITE)
    assert (result["failed"], result["corrected"]["unpointed"]) == ([], 0)
    assert (folder / str(package.id) / "data/objects/scan.tif").read_bytes() == FILES["scan.tif"]
