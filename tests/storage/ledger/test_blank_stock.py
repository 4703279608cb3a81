"""Everything that counts blanks counts those that a write can use."""

import pytest

from preservation.alerts.check import check_conditions
from preservation.catalogue.models import Alert, Cartridge, Drive, Site
from preservation.planning.migration import control
from preservation.reports.doctor import devices
from preservation.storage.backends import backend_of
from preservation.storage.handling.shelves import shelve
from preservation.storage.ledger.blank_stock import blanks_at, unusable_blanks
from preservation.storage.ledger.generations import of_generation
from preservation.storage.ledger.lookups import sites_with_totals
from preservation.storage.operations.labelling import unlabelled
from preservation.storage.operations.library_status import summarise_site
from preservation.tape.generations import generation_named
from tests.planning.migration import old_archives as old
from tests.services import flush
from tests.visitors import Visitor

LTO9 = generation_named("LTO-9")
WHY = "5 more blanks cannot be used: 5 of a generation that the site does not write."


@pytest.fixture
def archive(new_archive):
    return old.found(new_archive)


@pytest.fixture
def remote(archive):
    return Site.objects.get(name="remote")


def alert():
    check_conditions()
    return Alert.objects.open().get(kind="few_blanks", subject="remote")


@pytest.mark.long
def test_blanks_that_a_migration_left_behind_are_counted_nowhere(archive, remote):
    old.fill(archive, families=["maps"])
    control.carry_out(old.plan_for("remote"))
    remote.refresh_from_db()
    archive.lose(*blanks_at(remote).values_list("barcode", flat=True))
    archive.deposit({"a": b"a"}, family="letters")
    admin = Visitor("admin")

    assert f"there are 0. {WHY}" in flush()["unfinished"][0]
    assert alert().title == f"The site remote has 0 blank cartridges left. {WHY}"
    assert next(c for c in devices.sites() if c.name == "remote blanks").detail == alert().title
    dashboard = admin.get("/api/v1/dashboard/").json()["sites"]
    for counts in (
        vars(summarise_site(remote)),
        admin.get("/api/v1/sites/remote/").json(),
        admin.get("/api/v1/sites/remote/library/").json(),
        next(site for site in dashboard if site["name"] == "remote"),
    ):
        assert (counts["blanks"], counts["unusable_blanks"]) == (0, 5)
    metrics = admin.get("/metrics").text
    assert 'site_blanks{site="remote"} 0' in metrics
    assert 'site_unusable_blanks{site="remote"} 5' in metrics
    assert WHY in admin.get("/storage/sites/remote/").text
    assert "0 blank tapes, and 5 that cannot be used" in admin.get("/").text


def test_write_passes_over_blanks_that_no_drive_in_service_writes(archive, remote):
    backend_of(remote).add_blanks(3, generation=LTO9)
    backend_of(remote).add_drives(1, LTO9)
    Drive.objects.filter(site=remote, generation="LTO-5").update(in_service=False)
    Cartridge.objects.filter(barcode="R00001L5").update(suspect=True)

    package = archive.preserve({"a": b"a"})

    assert {barcode[-2:] for barcode in archive.barcodes(package, "remote")} == {"L9"}
    assert unusable_blanks(remote) == {
        "suspect": 1,
        "of a generation that no drive in service writes": 7,
    }


def test_site_with_every_drive_out_of_service_lacks_drives_and_not_blanks(archive, remote):
    Drive.objects.filter(site=remote).update(in_service=False)

    assert (blanks_at(remote).count(), unusable_blanks(remote)) == (8, {})


def test_alert_says_how_many_blanks_would_have_to_be_fetched(archive, remote):
    shelve(blanks_at(remote)[:6], "Vault")

    assert (
        alert().title == "The site remote has 8 blank cartridges left, of which 6 are on shelves."
    )


@pytest.mark.parametrize("flag", ["out_of_reach", "suspect", "needs_overwriting"])
def test_migration_and_labelling_pass_over_the_blanks_that_a_write_would(archive, remote, flag):
    unusable, usable = backend_of(remote).add_blanks(2, generation=LTO9)
    Cartridge.objects.filter(barcode=unusable).update(**{flag: True})

    assert [blank.barcode for blank in blanks_at(remote, LTO9)] == [usable]
    assert [blank.barcode for blank in unlabelled(remote).filter(of_generation(LTO9))] == [usable]


def test_site_totals_count_usable_blanks_with_one_subquery(archive, remote):
    archive.preserve({"a": b"a"})
    suspect, shelved, lost, *_ = blanks_at(remote)
    Cartridge.objects.filter(pk=suspect.pk).update(suspect=True)
    Cartridge.objects.filter(pk=lost.pk).update(missing=True)
    shelve([shelved], "Room 4")
    present = remote.cartridges.exclude(pk=lost.pk)
    usable = present.exclude(pk=suspect.pk)

    totals = sites_with_totals().get(name="remote")

    assert (totals.present, totals.shelved, totals.ahead) == (present.count(), 1, 0)
    assert (totals.blanks, totals.unusable_blanks) == (usable.filter(state="blank").count(), 1)
    assert totals.capacity == sum(each.capacity for each in usable)
    assert totals.used == sum(each.used for each in usable) > 0
    assert str(sites_with_totals().query).count("out_of_reach") == 1
