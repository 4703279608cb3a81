import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from django.db import connection

from preservation.catalogue.models import Finding
from preservation.errors import Rejected, WrongUsage
from preservation.storage import operator_requests
from preservation.storage.backends import standalone
from preservation.storage.backends.inventory import register
from preservation.storage.backends.libraries import take_inventory
from preservation.storage.ledger.lookups import site_named
from preservation.tape.survey import TapeFile, tape_files
from preservation.tape.virtual import state
from preservation.tape.virtual.drive import VirtualDrive
from tests.archives import noise
from tests.operators import barcodes, operator
from tests.services import flush
from tests.tgt import running_library

FILES = {"a.bin": noise(700_000)}


def make_standalone(name, address, blanks):
    site = site_named(name)
    site.cartridges.all().delete()
    site.drives.all().delete()
    site.library = {"kind": "standalone", "drives": [address]}
    site.save()
    register(site, blanks)
    take_inventory(site)


def oblige(insert):
    def answer(request):
        insert(request.cartridge)
        if "“done”" in request.text + request.note:
            operator_requests.confirm(request.pk)

    return answer


@pytest.fixture
def insert(archive, monkeypatch):
    """Gives both sites a virtual drive and no robot. Returns the hand that fills the drives."""
    libraries = archive.home.path / "libraries"

    def open_drive(address):
        drive = VirtualDrive(libraries / address, "DRIVE01")
        drive.close = drive.let_go
        return drive

    monkeypatch.setattr(standalone, "open_drive", open_drive)
    for name in ("primary", "remote"):
        make_standalone(name, name, archive.library(name).inventory())

    def put_in(cartridge):
        drives = libraries / cartridge.site.name / "drives"
        drives.mkdir(exist_ok=True)
        state.save(drives / "DRIVE01.json", {"barcode": cartridge.barcode})

    return put_in


@pytest.mark.long
def test_one_drive_and_a_person_write_restore_and_audit(archive, insert):
    with operator(oblige(insert)) as asked:
        package = archive.preserve(FILES)
        for site in ("primary", "remote"):
            assert archive.restored(package, site=site) == FILES
        result = archive.audit()
    assert (result["findings"], result["unfinished"], result["copies"]) == ([], [], 2)
    used = archive.barcodes(package, "primary") + archive.barcodes(package, "remote")
    assert {*barcodes(asked)} == {*used}
    assert len(used) == 4


@pytest.mark.long
def test_a_wrong_cartridge_is_ejected_and_a_declined_one_is_done_without(archive, insert):
    with operator(oblige(insert)):
        package = archive.preserve(FILES)
    first, second, third = archive.barcodes(package, "remote")
    cartridges = site_named("remote").cartridges
    blank = cartridges.filter(files=0).first()

    def answer(request):
        if request.cartridge.barcode == first:
            operator_requests.decline(request.pk)
        elif request.cartridge.barcode != second or third in request.note:
            insert(request.cartridge)
        else:
            insert(cartridges.get(barcode=third) if request.note else blank)

    with operator(answer) as asked:
        assert archive.restored(package, site="remote") == FILES
    notes = [request.note.partition(" was")[0] for request in asked if request.note]
    assert notes == ["A blank", third]
    assert not Finding.objects.exists()


@pytest.mark.long
def test_a_blank_is_not_written_without_the_operators_word(archive, insert):
    archive.configure('[tape]\noperator_wait = "1s"\n')
    package = archive.deposit(FILES)
    with operator(lambda request: insert(request.cartridge)):
        assert "not met within" in flush()["unfinished"][0]
    assert archive.state(package) == "staged"
    assert not list(archive.home.path.glob("libraries/*/cartridges/*/000000"))


@pytest.mark.long
def test_a_job_that_waits_for_the_operator_lets_another_use_the_drive(archive, insert, monkeypatch):
    with operator(oblige(insert)):
        package = archive.preserve(FILES)
    archive.deposit(FILES, family="other")
    (own,) = archive.barcodes(package, "primary")
    notes, put_off = [], []

    def answered_too_early(request, why):
        is_asked = operator_requests.ask_again(request, why)
        if why.startswith("Wait"):
            operator_requests.confirm(request.pk)
        return is_asked

    monkeypatch.setattr(standalone, "ask_again", answered_too_early)

    def answer(request):
        if request.cartridge.site.name == "remote" or request.cartridge.barcode == own:
            oblige(insert)(request)
        elif not put_off:
            put_off.append(request)
        elif not request.note.startswith("Wait"):
            notes.append(request.note)
            oblige(insert)(request)

    def flush_alone():
        with closing(connection):
            return flush()

    with operator(answer), ThreadPoolExecutor() as pool:
        flushing = pool.submit(flush_alone)
        while not (flushing.done() or put_off):
            time.sleep(0.02)
        assert archive.restored(package, site="primary") == FILES
        assert flushing.result()["unfinished"] == []
    assert "The drive is free again." in notes


@pytest.mark.long
def test_done_does_not_count_while_the_drive_is_empty(archive, insert):
    def answer(request):
        if request.note == "It was not found in the drive.":
            insert(request.cartridge)
        operator_requests.confirm(request.pk)

    with operator(answer):
        assert archive.state(archive.preserve(FILES)) == "preserved"


@pytest.mark.long
def test_label_that_is_misread_once_does_not_need_the_operators_word(archive, insert, monkeypatch):
    with operator(oblige(insert)):
        package = archive.preserve(FILES)
    archive.configure('[tape]\noperator_wait = "20s"\n')
    misread = [TapeFile(0, b"")]
    monkeypatch.setattr(
        standalone,
        "tape_files",
        lambda drive: iter([misread.pop()]) if misread else tape_files(drive),
    )
    with operator(lambda request: insert(request.cartridge)):
        assert archive.restored(package, site="primary") == FILES
    assert not misread


def test_only_sound_and_unclaimed_barcodes_are_registered(archive, insert):
    site = site_named("primary")
    with pytest.raises(WrongUsage, match="not an LTO barcode"):
        register(site, ["abc001l9", "tape 2"])
    with pytest.raises(Rejected, match="belongs to the site remote"):
        register(site, [site_named("remote").cartridges.first().barcode])
    assert register(site, ["abc001l9", "ABC001L9"]) == ["ABC001L9"]
    assert register(site, ["ABC001L9..ABC003L9"]) == ["ABC002L9", "ABC003L9"]


@pytest.mark.tape
def test_an_emulated_drive_is_fed_by_hand(archive, tmp_path):
    with running_library(tmp_path / "tgt", drives=1, cartridges=3) as library:
        make_standalone("remote", library.drives[0], library.barcodes)
        inside = []

        def swap(cartridge):  # tgt ejects nothing, so the last one is pulled out first
            if inside != [cartridge]:
                library.unload_by_hand()
                library.load_by_hand(cartridge.barcode)
                inside[:] = [cartridge]

        with operator(oblige(swap)):
            package = archive.preserve(FILES)
            assert archive.restored(package, site="remote") == FILES
            result = archive.audit(site="remote")
    assert (result["findings"], result["unfinished"], result["copies"]) == ([], [], 1)
