"""Pages, routes and commands agree about sites, drives and cartridges."""

import pytest
from django.urls import reverse

from preservation.actions.caller import Caller
from preservation.actions.libraries import label_blanks
from preservation.catalogue.models import Cartridge, Drive, Job, Site
from preservation.cli.caller import CommandCaller
from preservation.cli.output import Output
from preservation.errors import WrongUsage
from preservation.jobs.control import without_routine
from preservation.storage.backends import backend_of
from preservation.storage.operations import tasks
from preservation.tape.virtual.cartridge import VirtualCartridge
from tests.visitors import Visitor, work


def test_page_and_route_both_say_who_took_a_drive_out(archive):
    archivist, (first, second) = Visitor("archivist"), Drive.objects.all()[:2]

    archivist.post(reverse("drive-service", args=[first.pk]), {"service": "out"})
    route = f"/api/v1/drives/{second.pk}/service/"
    archivist.post(route, {"in_service": False}, "application/json")

    notes = [drive.note for drive in Drive.objects.filter(in_service=False)]
    assert notes == ["archivist took it out of service."] * 2


def test_command_labels_a_cartridge_that_no_inventory_has_seen_yet(archive):
    site = Site.objects.get(name="primary")
    VirtualCartridge.create(archive.cartridge("P00001L9").with_name("NEW001L9"), 8 << 20)

    with pytest.raises(WrongUsage, match="no cartridge 'NEW001L9'"):
        label_blanks(Caller(Visitor("admin").user), site, ["NEW001L9"])
    at_command_line = CommandCaller(None, output=Output(as_json=True))

    assert label_blanks(at_command_line, site, ["NEW001L9"]).result().labelled == ["NEW001L9"]


def test_routine_inventory_mounts_nothing_and_is_not_listed(archive, monkeypatch):
    checked = []
    for check in ("check_wrong_barcodes", "check_returned"):
        monkeypatch.setattr(tasks, check, lambda run, site: checked.append(site.name))

    tasks.watch_libraries()
    work()
    assert [(job.kind, job.state, job.result) for job in Job.objects.all()] == [
        ("inventory", "done", {})
    ] * 2
    assert (checked, list(without_routine(Job.objects.all()))) == ([], [])

    Visitor("archivist").post(reverse("library-inventory", args=["remote"]))
    work()
    asked = without_routine(Job.objects.all()).get()
    assert (asked.kind, asked.result["name"], checked) == (
        "take inventory",
        "remote",
        ["remote"] * 2,
    )


def test_erase_page_offers_the_long_erase_only_if_there_is_a_choice(archive, monkeypatch):
    archivist, page = Visitor("archivist"), reverse("cartridge-erase", args=["P00001L9"])

    assert "long erase" not in archivist.get(page).text  # a virtual cartridge is deleted
    monkeypatch.setattr(type(backend_of(Site.objects.first())), "erases_by_deleting", False)
    assert 'type="checkbox" name="long"' in archivist.get(page).text
    Cartridge.objects.filter(barcode="P00001L9").update(needs_overwriting=True)
    assert 'type="checkbox"' not in archivist.get(page).text
    assert archivist.post(page, {"confirmation": "p00001l9"}).status_code == 302
