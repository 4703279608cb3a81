"""What people are told of cartridges that do not load, and of those that are out of reach."""

from argparse import Namespace

import pytest
from django.urls import reverse

from preservation.catalogue.models import Finding, Site
from preservation.cli import opening
from preservation.cli.commands import library as library_command
from preservation.cli.commands import site as site_command
from preservation.cli.output import Output
from preservation.jobs.runner import run_now
from preservation.reports.doctor.devices import sites
from preservation.storage import operator_requests
from preservation.storage.backends.libraries import take_inventory
from preservation.storage.operations.library_status import summarise_library
from tests.archives import noise
from tests.operators import PATIENCE, operator
from tests.storage.handling.test_standalone import make_standalone
from tests.tape.scsi.fake_drive import check
from tests.tape.scsi.fake_library import FIRST_SLOT, MOVE, FakeLibrary
from tests.tape.scsi.scripted_site import script_primary
from tests.tape.scsi.scripted_sites import blamed
from tests.visitors import Visitor

FILES = {"scan.tif": noise(40_000)}
BLANKS = [f"AAA{number:03}L8" for number in range(6)]


@pytest.fixture
def archive(new_archive):
    return new_archive(scheme="2+1", cartridges=3, options=PATIENCE)


@pytest.fixture
def fake(archive, monkeypatch):
    return script_primary(monkeypatch, BLANKS)


def doctor():
    return {check.name: check for check in sites()}


@pytest.mark.long
def test_restore_and_finding_say_that_the_cartridge_did_not_load(archive, fake):
    package = archive.preserve(FILES)
    fake.refuse = lambda barcode, source, to: check(3, 0x53) if barcode == BLANKS[0] else None
    why = "did not load (medium error, load or eject failed, sense 3/53/00)"
    error = str(archive.restore(package, site="primary")[0]["failed"])
    assert f"Cartridge {BLANKS[0]} {why}" in error and "damaged" not in error
    assert Finding.objects.get().detail.startswith(f"The cartridge {why}. Not read: ")
    archive.audit()
    assert Finding.objects.get().detail.startswith(f"The cartridge {why}. Not read: the label")


def test_removed_magazine_is_shown_until_it_is_back(fake, capsys):
    site, admin = Site.objects.get(name="primary"), Visitor("admin")
    fake.removed, away = {FIRST_SLOT, FIRST_SLOT + 1}, ", ".join(BLANKS[:2])

    checks = doctor()
    assert checks["primary magazines"].status == "warning"
    assert away in checks["primary magazines"].detail
    assert "4 blanks. 2 more blanks cannot be used: 2 in a mag" in checks["primary blanks"].detail
    assert f"cannot reach {away}" in admin.get(reverse("library", args=["primary"])).text
    standing = admin.get(reverse("api:library", args=["primary"])).json()
    assert (standing["out_of_reach"], standing["blanks"]) == (BLANKS[:2], 4)
    library_command._describe(summarise_library(site), Output(False))
    assert away in capsys.readouterr().err
    assert not blamed()

    fake.removed = set()
    take_inventory(site)
    assert (summarise_library(site).out_of_reach, summarise_library(site).blanks) == ([], 6)
    assert "primary magazines" not in doctor()


def test_site_check_does_not_vouch_for_the_robot(fake, monkeypatch, capsys):
    monkeypatch.setattr(opening, "open_archive", lambda: None)
    fake.always[MOVE] = check(2, 0x04, 0x83)
    site_command.check(Namespace(name="primary"), Output(False))
    assert "`strongroom drive test` shows whether it can load" in capsys.readouterr().out


def test_standalone_drive_ejects_an_incompatible_cartridge_and_asks_again(archive, monkeypatch):
    fake = FakeLibrary(["OLD001L7", "NEW001L9"], ["FAKE01"]).plug_in(monkeypatch)
    (drive,) = fake.drives
    drive.densities, fake.tapes["NEW001L9"].density = {0x60}, 0x60
    make_standalone("primary", fake.drive_addresses[0], ["NEW001L9"])

    def answer(request):
        drive.insert(fake.tapes["NEW001L9" if request.note else "OLD001L7"])
        if request.note:
            operator_requests.confirm(request.pk)

    with operator(answer) as asked:
        assert run_now("label", site="primary", barcodes=["NEW001L9"])["labelled"] == ["NEW001L9"]
    assert "that the drive cannot read was put in, and has been ejected" in asked[1].note
    assert not blamed()
