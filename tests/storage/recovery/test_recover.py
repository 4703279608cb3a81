import shutil
from datetime import date
from itertools import count
from types import SimpleNamespace

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from preservation.access.search import search
from preservation.actions.caller import Caller
from preservation.actions.retention import (
    approve_deletion,
    place_legal_hold,
    request_deletion,
    set_retention,
)
from preservation.alerts.check import check_conditions
from preservation.catalogue import models
from preservation.catalogue.models import Cartridge, CartridgeSet, Copy, Package, User
from preservation.errors import Rejected, Unfinished
from preservation.ingest.description_revisions import redescribe
from preservation.packages.descriptions.description import Description
from preservation.storage.ledger.index_facts import family_facts, histories
from preservation.storage.recovery import rebuild_catalogue as merging
from preservation.storage.recovery.register_libraries import register_libraries
from preservation.storage.recovery.set_members import close_earlier_sets
from preservation.tape.errors import LibraryOffline
from preservation.tape.held_drives import HeldDrives
from preservation.tape.virtual.library import VirtualLibrary
from tests.archives import files_in, flip, noise
from tests.catalogues import copy_catalogue
from tests.layout_choices import SMALL_TAPE
from tests.services import adopt, flush, take_in

FILES = {"a.bin": noise(700_000), "notes/b.txt": b"Dear reader"}
OTHER = {"c.bin": noise(300_000, 1)}
SITES = ("primary", "remote")


@pytest.fixture
def archive(new_archive):
    return new_archive(scheme="2+2", cartridges=10)


def catalogue():
    """All that a recovery should give back."""

    def rows(model, *fields):
        return sorted(model.objects.values_list(*fields), key=str)

    stories = histories(Package.objects.values_list("pk", flat=True))
    return [
        sorted(stories, key=lambda story: story["id"]),
        [family_facts(family) for family in models.Family.objects.all()],
        rows(Package, "id", "state", "event_count", "event_hash"),
        rows(Copy, "version__seal", "container", "offset", "state", "holes"),
        rows(Cartridge, "barcode", "state", "files", "set", "position"),
        rows(models.Record, "cartridge__barcode", "file", "checksum", "index_id", "group"),
        rows(models.Strip, "group", "member", "cartridge__barcode", "file", "length", "checksums"),
        rows(models.Piece, "container", "group", "offset", "length"),
        rows(models.Mention, "package", "site__name", "index_id", "event_count"),
        rows(models.File, "version__seal", "path", "offset", "size", "sha256", "mtime"),
    ]


def tapes(archive):
    found = files_in(archive.home.path / "libraries")
    return {name: content for name, content in found.items() if name[-6:].isdigit()}


def assert_healthy(archive):
    result = archive.audit()
    assert (result["findings"], result["lost"], result["unfinished"]) == ([], [], [])
    assert not Cartridge.objects.filter(state="ahead").exists()


@pytest.mark.long
@pytest.mark.parametrize("choices", [{}, {"drives": 1, "cartridge_size": 2**20}])
def test_catalogue_comes_back_as_it_was_and_work_goes_on(new_archive, recover, choices):
    archive = new_archive(scheme="2+2", cartridges=16, **choices)
    models.Family.objects.update(retention_years=3)
    first = archive.preserve({"large": noise(1_600_000)})
    archive.deposit(OTHER, family="maps")
    models.Family.objects.filter(name="maps").update(required_fields=["title"])
    archive.flush()
    before, written = catalogue(), tapes(archive)

    assert recover(archive, *SITES)["packages"] == 2
    assert catalogue() == before
    assert adopt()["indexes"] == 0
    assert (catalogue(), tapes(archive)) == (before, written)

    later = archive.preserve(FILES)
    assert written.items() <= tapes(archive).items()
    assert archive.restored(first, site="remote") == {"large": noise(1_600_000)}
    assert archive.restored(later, site="remote") == FILES
    assert_healthy(archive)


@pytest.mark.long
def test_missing_cartridges_are_known_and_an_audit_rebuilds_them(archive, recover):
    package = archive.preserve(FILES)
    gone = archive.barcodes(package, "remote")[1:3]
    archive.lose(*gone)
    assert recover(archive, *SITES)["missing"] == gone
    findings = archive.audit()["findings"]
    assert [(f["cartridge"], f["repaired"]) for f in findings] == [(code, True) for code in gone]

    recover(archive, *SITES)
    assert not {*gone} & {*archive.barcodes(package, "remote")}
    assert [copy.state for copy in Copy.objects.all()] == ["sound"] * 2
    assert [each.state for each in Cartridge.objects.filter(barcode__in=gone)] == ["retired"] * 2
    assert_healthy(archive)


@pytest.mark.long
def test_site_that_returns_is_adopted_and_not_written_again(archive, recover):
    package = archive.preserve(FILES)
    written = tapes(archive)
    with archive.offline("primary"):
        assert recover(archive, "remote")["offline"] == ["primary"]
        assert archive.state(package) == "degraded"
        assert archive.restored(package) == FILES
    assert "strongroom adopt" in flush()["unfinished"][0]
    adopt("primary")
    assert archive.state(package) == "preserved"
    assert Copy.objects.count() == 2
    assert {k: v for k, v in tapes(archive).items() if "primary" in k}.items() <= written.items()


@pytest.mark.long
def test_damaged_labels_and_indexes_are_passed_and_then_mended(archive, recover):
    package = archive.preserve(FILES)
    first, second = (strip.parent for strip in archive.strips(package, "remote")[:2])
    flip(first / "000000")
    (second / "000002").unlink()
    recover(archive, *SITES)
    assert archive.restored(package, site="remote") == FILES
    findings = archive.audit()["findings"]
    assert {(f["cartridge"], f["repaired"]) for f in findings} == {
        (first.name, True),
        (second.name, True),
    }


def test_single_container_is_recovered_without_its_index(archive, recover):
    one, two = archive.deposit(FILES), archive.deposit(OTHER)
    archive.flush()
    flip(archive.strips(one, "primary")[0].with_name("000002"))
    assert recover(archive, "primary")["problems"] == []
    assert (archive.restored(one), archive.restored(two)) == (FILES, OTHER)


def test_container_of_which_nothing_tells_is_reported(archive, recover):
    package = archive.preserve(FILES)
    strip = archive.strips(package, "primary")[0]
    flip(strip.with_name("000002"))
    flip(strip.with_name("000003"))
    (problem,) = recover(archive, "primary")["problems"]
    assert str(package.id) in problem
    assert Cartridge.objects.get(barcode=strip.parent.name).state == "closed"


@pytest.mark.long
def test_package_beyond_parity_is_listed_once_its_cartridges_return(archive, recover):
    files = {"a.bin": noise(900_000)}  # its last stripe is full, so one member cannot give it
    package = archive.preserve(files)
    with archive.away(*(strip.parent for strip in archive.strips(package, "remote")[1:])):
        assert str(package.id) in recover(archive, "remote")["problems"][0]
        assert archive.restore(package)[0]["restored"] == []
    assert adopt("remote")["problems"] == []
    assert archive.restored(package, site="remote") == files


@pytest.mark.long
@pytest.mark.parametrize("passes", [1, 3])
def test_interrupted_write_is_dead_space(new_archive, recover, monkeypatch, passes):
    archive = new_archive(scheme="2+2", cartridges=10, drives=1)
    first, second = archive.preserve(OTHER), archive.deposit(FILES)
    sync, synced = HeldDrives.sync, []

    def stop(deck, barcode):
        sync(deck, barcode)
        synced.append(barcode[0])
        if barcode[0] == "R" and synced.count("R") == passes:
            raise Unfinished("Stopped.")

    with monkeypatch.context() as patch:
        patch.setattr(HeldDrives, "sync", stop)
        assert flush()["unfinished"] == ["Stopped."]
    archive.flush()
    recover(archive, *SITES)
    assert archive.restored(first, site="remote") == OTHER
    assert archive.restored(second, site="remote") == FILES
    assert_healthy(archive)


@pytest.mark.parametrize("step", ["merge_containers", "finish_cartridges"])
def test_stopped_recovery_is_run_again(archive, recover, monkeypatch, step):
    archive.preserve(FILES)
    before = catalogue()

    def stop(*_):
        raise Unfinished("Stopped.")

    with monkeypatch.context() as patch, pytest.raises(Unfinished, match="Stopped"):
        patch.setattr(merging, step, stop)
        recover(archive, *SITES)
    take_in(register_libraries([archive.home.path / "libraries" / site for site in SITES]))
    assert catalogue() == before


@pytest.mark.parametrize("loads", [1, 10], ids=["amid the indexes", "before the tag files"])
def test_site_that_goes_offline_halfway_has_nothing_taken_for_damaged(
    archive, empty_catalogue, monkeypatch, loads
):
    archive.preserve(FILES)
    copy_catalogue(empty_catalogue, archive.home.path)
    sites, load, turns = (
        register_libraries([archive.library("remote").folder]),
        VirtualLibrary.load,
        count(),
    )

    def fail_in_the_end(*arguments):
        if next(turns) >= loads:
            raise LibraryOffline("its door is open")
        load(*arguments)

    with monkeypatch.context() as patch, pytest.raises(Unfinished, match="door is open"):
        patch.setattr(VirtualLibrary, "load", fail_in_the_end)
        take_in(sites)
    assert take_in(sites)["problems"] == []
    assert [copy.state for copy in Copy.objects.all()] == ["sound"]


def test_closing_earlier_sets_takes_a_few_queries_for_each(archive):
    family, target = models.Family.objects.get(), models.Target.objects.first()
    sets = [family.sets.create(target=target, layout="single") for _ in range(40)]
    latest = {str(each.pk): SimpleNamespace(sequence=each.sequence) for each in sets}
    with CaptureQueriesContext(connection) as queries:
        close_earlier_sets(latest, {*latest})
    assert [*family.sets.filter(is_open=True)] == sets[-1:]
    assert len(queries) < 6 * len(sets)


@pytest.mark.long
def test_versions_holds_and_deletions_come_back(archive, recover):
    kept, gone = archive.preserve(FILES), archive.preserve(OTHER)
    asker, approver = (User.objects.create(username=name, role="archivist") for name in "ab")
    redescribe(kept, Description(title="Letters", summary="Of weirs"))
    set_retention(Caller(asker), kept, date(2999, 1, 1))
    place_legal_hold(Caller(asker), kept, "An inquiry")
    approve_deletion(Caller(approver), request_deletion(Caller(asker), gone, "A duplicate"))
    archive.flush()
    before = catalogue()[:4]
    recover(archive, *SITES)
    assert catalogue()[:4] == before
    assert archive.state(gone) == "deleted"
    assert search(models.Package.objects.all(), "weirs").get().description["summary"] == "Of weirs"
    assert archive.restored(kept) == FILES
    assert_healthy(archive)


@pytest.mark.long
def test_mix_of_archives_is_refused(new_archive, recover):
    stranger = new_archive(scheme="2+2", cartridges=4)
    stranger.preserve(OTHER)
    archive = new_archive(scheme="2+2", cartridges=4)
    archive.preserve(FILES)
    shutil.copytree(stranger.home.path / "libraries/primary", archive.home.path / "libraries/x")
    with pytest.raises(Rejected, match="different archives"):
        recover(archive, "remote", "x")
    assert not models.Site.objects.exists()


@pytest.mark.long
@pytest.mark.parametrize("family", ["default", "maps"], ids=["on open", "on blank cartridges"])
def test_audit_notices_newer_data_and_adopt_takes_it_in(archive, back_up, family):
    archive.preserve(OTHER)
    go_back = back_up(archive)
    newer = archive.preserve(FILES, family=family)
    used = {*archive.barcodes(newer, "primary"), *archive.barcodes(newer, "remote")}
    before = catalogue()
    go_back()
    archive.audit()
    assert {c.barcode for c in Cartridge.objects.filter(state="ahead")} == used
    assert adopt()["adopted"] == 1
    assert catalogue()[3:8] == before[3:8]
    assert archive.restored(newer) == FILES
    assert_healthy(archive)


def test_package_that_left_the_spool_after_the_backup_is_not_written_off(archive, back_up):
    package = archive.deposit(FILES)
    go_back = back_up(archive)
    archive.flush()
    written = tapes(archive)
    go_back()
    result = flush()
    assert result["lost"] == []
    assert "strongroom adopt" in result["unfinished"][0]
    adopt()
    assert archive.state(package) == "preserved"
    assert tapes(archive) == written
    assert archive.restored(package) == FILES


@pytest.mark.long
def test_forked_history_keeps_every_event(archive, back_up, recover):
    package = archive.preserve(FILES)
    go_back = back_up(archive)
    archive.audit()
    archive.flush()
    ids = {event.id for event in package.events.all()}
    go_back()
    archive.audit()
    newer = archive.preserve(OTHER)
    ids |= {event.id for event in package.events.all()}
    adopt()
    assert ids < {event.id for event in package.events.all()}
    archive.flush()
    before = catalogue()[0]
    recover(archive, *SITES)
    assert catalogue()[0] == before
    assert archive.restored(newer, site="remote") == OTHER
    assert_healthy(archive)


def test_cartridge_that_is_missing_at_a_recovery_is_named_in_a_critical_alert(archive, recover):
    package = archive.preserve(FILES)
    gone = Cartridge.objects.filter(site__name="remote", state="open").first().barcode
    archive.lose(gone)

    def alerts():
        check_conditions()
        return models.Alert.objects.open().filter(severity=models.Severity.CRITICAL)

    recover(archive, *SITES)

    assert gone in alerts().get(kind="cartridges_missing").title
    archive.flush()
    assert (archive.state(package), list(alerts())) == ("preserved", [])


@pytest.mark.long
def test_audit_does_not_blame_a_cartridge_for_a_piece_that_a_recovery_never_found(
    new_archive, recover
):
    archive = new_archive(scheme="2+1", cartridges=10, cartridge_size=2**20, options=SMALL_TAPE)
    archive.preserve({"a.bin": noise(1_200_000)})
    first, second = Cartridge.objects.filter(site__name="primary").exclude(state="blank")
    archive.lose(first.barcode)
    recover(archive, *SITES)

    result = archive.audit()

    assert second.barcode not in {finding["cartridge"] for finding in result["findings"]}
    assert Package.objects.get().state == "preserved"


@pytest.mark.long
def test_family_that_filled_two_sets_at_once_is_recovered_with_both_open(new_archive, recover):
    archive = new_archive(scheme="1+1", options='[tape]\nsplit_size = "30K"')
    holdings = [{"a.bin": noise(30_000, number)} for number in range(2)]
    packages = [archive.deposit(files) for files in holdings]
    archive.flush()
    recover(archive, "primary", "remote")
    assert [archive.restored(package, site="primary") for package in packages] == holdings
    archive.preserve({"later.txt": b"later"})
    assert CartridgeSet.objects.filter(target__site__name="primary", is_open=True).count() == 2
    assert Cartridge.objects.filter(site__name="primary", state="open").count() == 2
    assert archive.audit()["findings"] == []
