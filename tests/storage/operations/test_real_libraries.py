"""The commands for real devices, on an emulated SCSI library."""

from contextlib import ExitStack
from dataclasses import asdict

import pytest

from preservation.catalogue.models import Job, Site
from preservation.errors import Rejected, Unfinished, WrongUsage
from preservation.jobs.hosts import note_offline
from preservation.jobs.runner import run_now
from preservation.storage.backends import backend_of
from preservation.storage.backends.scsi import DeviceAddresses
from preservation.storage.upkeep.tasks import watch_sites
from tests.cli.shell import SMALL, Shell, contents, make_deposit
from tests.tgt import running_library
from tests.visitors import work

pytestmark = pytest.mark.tape


@pytest.fixture
def new_library(tmp_path):
    with ExitStack() as stack:
        yield lambda prefix, cartridges=3: stack.enter_context(
            running_library(tmp_path / prefix, cartridges=cartridges, prefix=prefix)
        )


def options_for(library):
    elements = [f"--element={serial}={at}" for serial, at in library.elements.items()]
    return ["--changer", library.changer, "--drive", *library.drives, *elements]


def wiring_of(library, *numbers):
    serials = [library.serials[n] for n in numbers]
    elements = {serial: library.elements[serial] for serial in serials}
    return DeviceAddresses(library.changer, [library.drives[n] for n in numbers], elements)


def add(site, wiring):
    return run_now("add library", site=site, wiring=asdict(wiring))


def test_library_is_found_added_qualified_labelled_and_recovered_from(tmp_path, new_library):
    library, shell = new_library("TST"), Shell(tmp_path / "home")
    shell.run("init", *SMALL)
    devices = shell.json("library", "discover", "--portal", library.portal)["devices"]
    assert {*library.drives, library.changer} <= {device["address"] for device in devices}

    added = shell.json("library", "add", "primary", *options_for(library))
    assert (added["serials"], added["blanks"], added["free_slots"]) == (library.serials, 3, 2)
    scratch = ("--scratch", "TST000L8", "--size", "4M")
    tested = shell.run("drive", "test", "primary", library.serials[1], *scratch)
    assert "passed, and TST000L8 is blank" in tested.stdout
    assert shell.json("library", "label", "primary")["labelled"] == library.barcodes
    assert "3 blank, 3 of those labelled" in shell.run("library", "show", "primary").stdout
    source = make_deposit(tmp_path / "deposit")
    package = shell.preserve(source)

    anew = Shell(tmp_path / "anew")
    refused = anew.run("recover", "--site", "remote", *options_for(library), status=2)
    assert "of the site primary" in refused.stderr
    assert anew.json("recover", "--site", "primary", *options_for(library))["packages"] == 1
    anew.run("restore", package, "--to", tmp_path / "back")
    assert contents(tmp_path / "back" / package / "data" / "objects") == contents(source)


def test_drives_are_added_to_those_that_the_library_has(archive, new_library):
    library = new_library("TST")
    assert add("vault", wiring_of(library, 0))["serials"] == library.serials[:1]
    assert add("vault", wiring_of(library, 1))["serials"] == library.serials
    with pytest.raises(Rejected, match="magazine or the mail slot"):
        backend_of(Site.objects.get(name="vault")).add_blanks(1)


def test_scheduler_asks_a_real_library_whether_it_is_there(archive, tmp_path):
    def offline_after_a_tick():
        Job.objects.all().delete()  # as if the last probe were long ago
        watch_sites()
        work()
        return Site.objects.get(name="primary").offline_since is not None

    with running_library(tmp_path / "TST", cartridges=2) as library:
        add("primary", wiring_of(library, 0))
        assert not offline_after_a_tick()
        note_offline(Site.objects.get(name="primary"))
        assert not offline_after_a_tick()
    assert offline_after_a_tick()


def test_wrong_addresses_change_nothing(archive, new_library, tmp_path):
    library = new_library("TST")
    first, second = library.drives
    for wiring, kind, words in [
        (DeviceAddresses(first, [second]), WrongUsage, "is not a changer: it is a drive"),
        (DeviceAddresses(None, [library.changer]), WrongUsage, "is not a drive"),
        (
            DeviceAddresses(library.changer, [first], {"NOSUCH": 500}),
            WrongUsage,
            "given for NOSUCH",
        ),
        (
            DeviceAddresses(library.changer, [first], {library.serials[0]: 9}),
            WrongUsage,
            "no element",
        ),
        (DeviceAddresses(None, [str(tmp_path / "absent")]), Unfinished, "cannot be reached"),
    ]:
        with pytest.raises(kind, match=words):
            add("primary", wiring)
    assert Site.objects.get(name="primary").cartridges.count() == 4


def test_site_with_data_keeps_its_library(archive, new_library):
    library, other = new_library("TST"), new_library("OTH")
    add("primary", wiring_of(library, 0))
    with pytest.raises(Rejected, match="belongs to the site primary"):
        add("vault", wiring_of(library, 1))
    archive.preserve({"a": b"kept"})
    with pytest.raises(Rejected, match="data on virtual cartridges"):
        add("remote", wiring_of(other, 0))
    with pytest.raises(Rejected, match="none of the cartridges of primary"):
        add("primary", wiring_of(other, 0))


def test_destroyed_site_is_replaced_by_a_real_library(tmp_path, new_library):
    library, shell = new_library("TST"), Shell(tmp_path / "home")
    shell.run("init", *SMALL)
    package = shell.preserve(make_deposit(tmp_path / "deposit"))
    (shell.home / "libraries" / "primary").rename(tmp_path / "ashes")
    done = shell.json("site", "replace", "primary", *options_for(library), "--yes", "--wait")
    assert (done["kind"], done["written_off"]) == ("scsi", ["P00001L9"])
    assert [each.name for each in shell.cartridges(package, "primary")] == ["TST000L8"]


def test_recovery_chooses_among_archives_that_share_a_library(new_archive, new_library, tmp_path):
    library = new_library("TST")
    for title in ("first", "second"):
        archive = new_archive(scheme="2+1", cartridges=4)
        add("primary", wiring_of(library, 0))
        archive.preserve({title: b"kept"})
    anew = Shell(tmp_path / "anew")
    refusal = anew.run("recover", *options_for(library), status=1).stderr
    chosen = refusal.partition("belongs to ")[2][:36]
    assert anew.json("recover", "--archive", chosen, *options_for(library))["packages"] == 1
    assert anew.json("library", "inventory", "primary")["foreign"] == ["TST001L8"]


def test_catalogue_is_recovered_through_a_standalone_drive(archive, new_library, tmp_path):
    library = new_library("TST")
    add("primary", wiring_of(library, 0))
    archive.preserve({"a": b"kept"})
    anew = Shell(tmp_path / "anew")
    options = ("recover", "--drive", library.drives[1], "--cartridge", "TST000L8")
    assert "Put one of the cartridges" in anew.run(*options, status=3).stderr
    library.load_by_hand("TST000L8", drive=1)
    assert anew.json(*options)["packages"] == 1


def test_swapped_barcodes_are_told_apart_by_their_labels(new_archive, new_library):
    archive = new_archive(scheme="1+1", cartridges=4)
    library = new_library("TST")
    add("primary", wiring_of(library, 0, 1))
    packages = [archive.preserve({"a": name.encode()}, family=name) for name in ("one", "two")]
    first, second, _ = map(library.image, library.barcodes)
    aside = first.rename(first.with_name("aside"))
    second.rename(first)
    aside.rename(second)

    restored = [archive.restored(package, site="primary") for package in packages]

    assert restored == [{"a": b"one"}, {"a": b"two"}]
    assert archive.audit(site="primary")["findings"] == []
    assert Site.objects.get(name="primary").wrong_barcodes.count() == 2
