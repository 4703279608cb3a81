"""Which erase a real drive does, and how that is told."""

from argparse import Namespace

import pytest
from django.urls import reverse

from preservation.catalogue.models import Cartridge, Lease, Site
from preservation.cli import opening
from preservation.cli.commands import cartridge as command
from preservation.cli.output import Output
from preservation.errors import Rejected, Unfinished
from preservation.jobs.runner import run_now
from preservation.storage.ledger.job_names import write_lease
from tests.lifecycle import delete
from tests.services import flush, repack
from tests.tape.scsi import fake_drive as scsi
from tests.tape.scsi.scripted_site import script_primary
from tests.visitors import Visitor, work

OLD, NEW = "AAA001L8", "AAA002L8"
SECRET = b"what must be forgotten"


@pytest.fixture
def archive(new_archive):
    return new_archive(scheme="2+1", cartridges=6)


@pytest.fixture
def library(archive, monkeypatch):
    return script_primary(monkeypatch, [OLD, NEW])


def retire(archive, *, deleting):
    package = archive.preserve({"secret": SECRET})
    if deleting:
        delete(package)
    assert repack(cartridges=[OLD])["retired"] == [OLD]
    return package


def can_be_read_in_a_laboratory(library):
    tape = library.tapes[OLD]
    assert tape.objects == []
    return any(SECRET in record for record in tape.remnants if record)


def told(package):
    return " ".join(package.events.filter(type="deletion").values_list("detail", flat=True))


@pytest.mark.long
def test_deleted_package_is_overwritten_while_the_site_can_be_written(archive, library):
    package, held = retire(archive, deleting=True), []
    lease = Lease.objects.filter(resource=write_lease(Site.objects.get(name="primary")))
    for drive in library.drives:
        drive.before(scsi.ERASE, lambda: held.append(lease.exists()))

    result = run_now("erase", barcodes=[OLD])

    assert result == {"erased": [OLD], "erasures": {OLD: "long"}, "not_overwritten": []}
    assert (can_be_read_in_a_laboratory(library), held) == (False, [False])
    assert Cartridge.objects.get(barcode=OLD).state == "blank"
    assert f"{OLD} had the long erase" in told(package)


@pytest.mark.long
@pytest.mark.parametrize("long", [False, True])
def test_other_cartridge_gets_the_long_erase_only_when_the_form_asks(archive, library, long):
    retire(archive, deleting=False)
    archivist, fields = Visitor("archivist"), {"confirmation": OLD, "long": "on" * long}
    job = archivist.post(reverse("cartridge-erase", args=[OLD]), fields)["Location"]
    work()
    assert f"{OLD} had the {'long' if long else 'short'} erase" in archivist.get(job).text
    assert can_be_read_in_a_laboratory(library) != long


@pytest.mark.long
def test_api_asks_for_the_long_erase(archive, library):
    retire(archive, deleting=False)
    archivist, route = Visitor("archivist"), reverse("api:cartridge-erase", args=[OLD])
    asked = archivist.post(route, {"confirmation": OLD, "long": True}, "application/json")
    work()
    job = archivist.get(reverse("api:job", args=[asked.json()["id"]])).json()
    assert job["result"]["erasures"] == {OLD: "long"}


@pytest.mark.long
def test_command_and_history_say_that_the_long_erase_was_refused(
    archive, library, monkeypatch, capsys
):
    package = retire(archive, deleting=True)
    for drive in library.drives:
        drive.refuses_long_erase = True
    monkeypatch.setattr(opening, "open_archive", lambda: None)

    command.erase(Namespace(barcodes=[OLD], yes=True, long=False), output := Output(False))

    assert output.report["erasures"] == {OLD: "short"}
    assert f"refused the long erase of {OLD}" in capsys.readouterr().err
    assert can_be_read_in_a_laboratory(library)
    assert f"{OLD} had only the short erase" in told(package)


@pytest.mark.long
def test_cartridge_takes_no_data_until_its_refused_long_erase_is_made_up(archive, library):
    retire(archive, deleting=True)
    for drive in library.drives:
        drive.refuses_long_erase = True
    run_now("erase", barcodes=[OLD])
    assert run_now("label", site="primary", barcodes=[])["labelled"] == []
    archive.deposit({"a": b"a"}, family="other")
    assert "1 still to have the long erase" in str(flush()["unfinished"])

    for drive in library.drives:
        drive.refuses_long_erase = False
    assert run_now("erase", barcodes=[OLD])["erasures"] == {OLD: "long"}
    assert not can_be_read_in_a_laboratory(library)
    assert flush()["unfinished"] == []


@pytest.mark.long
def test_long_erase_that_failed_is_long_again(archive, library):
    retire(archive, deleting=False)
    for drive in library.drives:
        drive.always[scsi.ERASE] = scsi.check(4, 0x44)
    with pytest.raises(Unfinished):
        run_now("erase", barcodes=[OLD], long=True)
    for drive in library.drives:
        drive.always.clear()
    assert run_now("erase", barcodes=[OLD])["erasures"] == {OLD: "long"}


@pytest.mark.long
def test_blank_can_have_the_long_erase_unless_it_holds_a_strangers_data(archive, monkeypatch):
    library = script_primary(monkeypatch, [OLD, NEW, theirs := "AAA003L8"])
    retire(archive, deleting=False)
    run_now("erase", barcodes=[OLD])
    assert can_be_read_in_a_laboratory(library)
    assert run_now("erase", barcodes=[OLD], long=True)["erasures"] == {OLD: "long"}
    assert not can_be_read_in_a_laboratory(library)

    tape = library.tapes[theirs]
    tape.objects, tape.synced = [None, b"payroll", None], 3
    with pytest.raises(Rejected, match="its label is not the one"):
        run_now("erase", barcodes=[theirs], long=True)
    assert b"payroll" in tape.objects
