"""Reporting whether a drive compresses and encrypts."""

import pytest
from django.urls import reverse

from preservation.catalogue.models import Site
from preservation.cli.commands import drive as command
from preservation.cli.output import Output
from preservation.reports.doctor.devices import sites
from preservation.tape.devices import DriveModes
from tests.tape.scsi import fake_drive as scsi
from tests.tape.scsi.scripted_site import recover_from, script_primary
from tests.visitors import Visitor

BARCODE = "AAA001L8"
IBM = {"VENDOR": b"IBM     ", "hides_encryption": True}


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, (True, "off")),
        ({"compresses": False, "key_control": 3}, (False, "off")),
        ({"key": "k"}, (True, "on")),
        ({"key": "k", "key_control": 3}, (True, "library")),
        ({"key": "k", **IBM}, (True, "library")),
        (IBM, (True, "off")),
        ({"lacks": {scsi.SECURITY_IN, scsi.MODE_SENSE}}, (None, None)),
    ],
)
def test_drive_tells_its_modes_once_it_has_a_cartridge(fake, settings, expected):
    vars(fake.drives[0]).update(settings)
    library = fake.open()
    drive = library.drives()[0]
    assert drive.modes() is None
    library.load(BARCODE, drive)
    drive.seek(0)
    assert drive.modes() == DriveModes(*expected)


@pytest.fixture
def archive(new_archive):
    return new_archive(scheme="2+1", cartridges=3)


@pytest.fixture
def library(archive, monkeypatch):
    return script_primary(monkeypatch, [BARCODE])


def encrypt(library, key):
    for drive in library.drives:
        drive.key, drive.key_control = key, 3


def verdict():
    (check,) = [check for check in sites() if check.name == "primary encryption"]
    return check


def test_library_key_shows_on_the_page_in_the_api_and_in_the_command(archive, library, capsys):
    encrypt(library, "key")
    archive.preserve({"a": b"a"})
    admin = Visitor("admin")

    page = admin.get(reverse("library", args=["primary"])).text
    assert "Compression is on" in page and "a key that the library holds" in page
    used, idle = admin.get(reverse("api:library", args=["primary"])).json()["drives"]
    assert (used["compresses"], used["encryption"]) == (True, "library")
    assert (idle["compresses"], idle["encryption"]) == (None, None)
    command._present(Site.objects.get(name="primary").drives.all(), Output(False))
    assert capsys.readouterr().out.splitlines()[1].split()[1:4] == ["FAKE01", "on", "library"]


@pytest.mark.long
def test_doctor_warns_of_the_key_also_after_a_recovery(archive, library, empty_catalogue):
    encrypt(library, "key")
    archive.preserve({"a": b"a"})
    recover_from(library, archive, empty_catalogue)
    assert verdict().status == "warning"
    assert "FAKE01 encrypts with a key that the library holds" in verdict().detail

    encrypt(library, "")
    archive.audit()
    assert verdict().status == "warning"
    assert verdict().detail.startswith(f"A drive encrypted {BARCODE}.")


def test_doctor_passes_drives_that_do_not_encrypt(archive, library):
    archive.preserve({"a": b"a"})
    assert verdict().status == "ok"
