"""Until a restored catalogue has adopted the tapes, nothing is destroyed or forked."""

import shutil
from datetime import date
from pathlib import Path

import pytest
from django.db import connections

from preservation.actions.caller import Caller
from preservation.actions.retention import (
    approve_deletion,
    place_legal_hold,
    release_legal_hold,
    request_deletion,
    set_retention,
)
from preservation.alerts.check import check_conditions
from preservation.catalogue.models import Alert, Archive, Cartridge, Job, Package, Site, User
from preservation.errors import Rejected, Unfinished
from preservation.ingest.deposits import ingest
from preservation.ingest.description_revisions import redescribe
from preservation.jobs.runner import run_now
from preservation.packages.descriptions.description import Description
from preservation.planning.migration import control
from preservation.planning.migration.proposal import propose
from preservation.storage.backends.libraries import take_inventory
from preservation.storage.backups.restore import restore_backup
from preservation.storage.ledger.stale_catalogue import is_stale
from preservation.storage.recovery.register_libraries import register_libraries
from preservation.storage.recovery.tasks import adopt_when_due, check_if_due
from preservation.storage.retirement import erasing
from tests.catalogues import copy_catalogue, lose_catalogue
from tests.cli.shell import Shell
from tests.services import acknowledge, adopt, adopt_if_due, flush, release, repack, take_in
from tests.visitors import Visitor, upload, work

pytestmark = pytest.mark.both_databases

FILES = {"a.txt": b"Dear reader"}


@pytest.fixture
def archive(new_archive):
    return new_archive(scheme="2+1", cartridges=7)


def back_up():
    return Path(run_now("backup")["path"])


def restore(backup, archive):
    connections.close_all()
    restore_backup(backup, archive.home, replace=True)


def admins():
    return [User.objects.create(username=name, role="admin") for name in "ab"]


def stale_alerts(kind="catalogue_stale"):
    check_conditions()
    return {a.subject: a.title for a in Alert.objects.open().filter(kind=kind)}


def forget_a_hold(archive, old, *, keep_count):
    """Put back a catalogue that has a request to delete a package, and not the hold on tape."""
    package, (asker, approver) = archive.preserve(FILES), admins()
    asked = request_deletion(Caller(asker), package, "A duplicate")
    copy_catalogue(archive.home.path, old)
    place_legal_hold(Caller(asker), package, "An inquiry")
    flush()
    count = archive.home.write_count_file.read_bytes()
    copy_catalogue(old, archive.home.path)
    if keep_count:
        archive.home.write_count_file.write_bytes(count)
    return package, lambda: approve_deletion(Caller(approver), asked)


@pytest.mark.long
def test_nothing_is_destroyed_or_forked_until_the_tapes_are_adopted(archive):
    package, held, spare = (archive.deposit({name: b"x"}) for name in "abc")
    archive.flush()
    asker, approver = admins()
    asked = request_deletion(Caller(asker), package, "A duplicate")
    hold = place_legal_hold(Caller(asker), held, "An inquiry")
    set_retention(Caller(asker), held, date(2999, 1, 1))
    (old,) = archive.barcodes(package, "primary")
    repack(cartridges=[old])
    (new,) = archive.barcodes(package, "primary")
    plan = propose(Site.objects.get(name="primary"), "LTO-10")
    restore(back_up(), archive)

    for act in (
        lambda: redescribe(package, Description(title="Letters")),
        lambda: ingest(archive.home.options_file, package.family, revises=package),
        lambda: request_deletion(Caller(asker), spare, "A duplicate"),
        lambda: approve_deletion(Caller(approver), asked),
        lambda: release_legal_hold(Caller(asker), hold),
        lambda: set_retention(Caller(asker), held, None),
        lambda: repack(cartridges=[new]),
        lambda: release([new]),
        lambda: run_now("erase", barcodes=[old]),
        lambda: control.carry_out(plan),
    ):
        with pytest.raises(Unfinished, match="The catalogue was restored"):
            act()
    place_legal_hold(Caller(asker), spare, "Another inquiry")
    assert stale_alerts().keys() == {"primary", "remote"}

    adopt_when_due()
    work()
    assert stale_alerts() == {}
    assert [each.barcode for each in erasing.erasable([old])] == [old]
    approve_deletion(Caller(approver), asked)


def test_pages_and_api_say_why_they_refuse(archive):
    package, visitor = archive.preserve(FILES), Visitor("admin")
    restore(back_up(), archive)
    api, page = f"/api/v1/packages/{package}", f"/packages/{package}"
    revision = {"file": [upload("b.txt", b"b")], "revises": str(package)}
    for answer in (
        visitor.post("/api/v1/deposits/", revision),
        visitor.get(f"/deposits/?revises={package}"),
        visitor.post(f"{page}/description/", {"title": "Letters"}),
        visitor.post(f"{api}/deletions/", {"reason": "Why not"}, "application/json"),
    ):
        assert (answer.status_code, b"restored from a backup" in answer.content) == (503, True)
    assert not Job.objects.filter(state="queued").exists()


def test_hold_on_an_offline_site_keeps_its_package_and_deposits_go_on(archive):
    package, (asker, approver) = archive.preserve(FILES), admins()
    asked = request_deletion(Caller(asker), package, "A duplicate")
    backup = back_up()
    place_legal_hold(Caller(asker), package, "An inquiry")
    with archive.offline("primary"):
        flush()
    restore(backup, archive)

    with archive.offline("remote"):
        assert adopt_if_due()["offline"] == ["remote"]
        assert "offline" in stale_alerts()["remote"]
        with pytest.raises(Unfinished, match="remote, which is offline"):
            approve_deletion(Caller(approver), asked)
        later = archive.deposit({"b": b"b"})
        flush()
        assert archive.restored(later, site="primary") == {"b": b"b"}
        adopt_when_due()
        assert not Job.objects.filter(kind="adopt", state="queued").exists()

    take_inventory(Site.objects.get(name="remote"))
    adopt_when_due()
    work()
    with pytest.raises(Rejected, match="legal hold"):
        approve_deletion(Caller(approver), asked)


def test_site_is_not_adopted_while_no_drive_has_read_it(archive):
    archive.preserve(FILES)
    restore(back_up(), archive)
    Site.objects.get(name="remote").drives.update(in_service=False)
    assert adopt()["unfinished"]
    assert stale_alerts().keys() == {"remote"}


def test_catalogue_stays_stale_until_the_spool_has_been_read_too(new_archive, tmp_path):
    (spool := tmp_path / "spool").mkdir()
    archive = new_archive(scheme="2+1", cartridges=4, options=f'[spool]\npath = "{spool}"')
    package, backup = archive.preserve(FILES), back_up()
    redescribe(package, Description(title="Letters"))
    restore(backup, archive)
    with archive.away(spool):
        adopt()
        assert is_stale()
    adopt_if_due()
    assert (is_stale(), package.versions.count()) == (False, 2)


@pytest.mark.long
def test_cartridge_that_is_ahead_is_adopted_without_being_asked(archive, tmp_path):
    package = archive.preserve(FILES)
    copy_catalogue(archive.home.path, tmp_path / "old")
    later = archive.preserve({"b": b"b"})
    copy_catalogue(tmp_path / "old", archive.home.path)
    archive.audit()
    with pytest.raises(Unfinished, match="the catalogue does not know"):
        redescribe(package, Description(title="Letters"))
    for _ in range(2):
        adopt_when_due()
    assert Job.objects.filter(kind="adopt").count() == 1
    work()
    assert not is_stale()
    assert archive.restored(later) == {"b": b"b"}


@pytest.mark.parametrize("catalogue", ["sound", "lost"])
def test_backup_of_another_archive_is_refused(new_archive, catalogue):
    new_archive(scheme="2+1", cartridges=3)
    foreign = back_up()
    archive = new_archive(scheme="2+1", cartridges=3)
    package, own = archive.preserve(FILES), back_up()
    if catalogue == "lost":
        lose_catalogue(archive.home.path)
    with pytest.raises(Rejected, match="backup of another archive"):
        restore(foreign, archive)
    assert not list(archive.home.path.glob("replaced-*"))
    restore(own, archive)
    assert Package.objects.get() == package


@pytest.mark.long
def test_each_archive_of_a_mixed_library_can_be_recovered(new_archive, empty_catalogue):
    homes, packages = {}, {}
    for name in ("first", "second"):
        archive = new_archive(scheme="2+1", cartridges=6)
        if homes:  # it finds the other's cartridges in its libraries, and writes on the blanks
            shutil.rmtree(archive.home.path / "libraries")
            shutil.copytree(homes["first"] / "libraries", archive.home.path / "libraries")
        homes[name] = archive.home.path
        package = archive.deposit({name: b"x"})
        flush()
        packages[str(Archive.objects.get())] = package, {name: b"x"}
    folders = [archive.library("primary").folder]
    for chosen, (package, files) in packages.items():
        copy_catalogue(empty_catalogue, archive.home.path)
        with pytest.raises(Rejected, match="--archive"):
            register_libraries(folders)
        with pytest.raises(Rejected, match="belongs to the archive 1234"):
            register_libraries(folders, archive="1234")
        found = take_in(register_libraries(folders, archive=chosen))
        assert archive.restored(package, site="primary") == files
        assert (found["packages"], found["problems"]) == (1, [])
        assert Cartridge.objects.filter(state="foreign").count() == 1


@pytest.mark.parametrize("first", [flush, adopt_when_due, is_stale])
def test_catalogue_put_back_by_hand_deletes_no_held_package(archive, tmp_path, first):
    _, approve = forget_a_hold(archive, tmp_path / "old", keep_count=True)
    first()
    with pytest.raises(Unfinished, match="The catalogue was restored"):
        approve()
    adopt_when_due()
    assert stale_alerts().keys() == {"primary", "remote"}
    work()
    with pytest.raises(Rejected, match="legal hold"):
        approve()


@pytest.mark.parametrize("count", [None, b"\xff", b"another-archive 0"])
def test_home_without_a_count_has_its_open_cartridges_checked(archive, tmp_path, count):
    _, approve = forget_a_hold(archive, tmp_path / "old", keep_count=False)
    archive.home.write_count_file.unlink()
    if count:
        archive.home.write_count_file.write_bytes(count)
    for _ in ("check", "adopt"):
        adopt_when_due()
        work()
    with pytest.raises(Rejected, match="legal hold"):
        approve()


def test_upgrade_alone_refuses_nothing(archive):
    package = archive.preserve(FILES)
    archive.home.write_count_file.unlink()
    assert repack(cartridges=archive.barcodes(package, "primary"))["retired"]


def test_upgrade_of_a_current_catalogue_reads_only_the_ends_of_open_cartridges(archive):
    archive.preserve(FILES)
    archive.home.write_count_file.unlink()
    adopt_when_due()
    with archive.offline("remote"):
        work()
        assert len(check_if_due()) == 1
        assert stale_alerts("cartridges_unchecked").keys() == {"remote"}
    assert (check_if_due(), adopt_if_due(), is_stale()) == ([], None, False)
    checks = Job.objects.filter(kind="check open cartridges", state="done")
    assert sorted(job.result["mounts"] for job in checks) == [1 + 1, 3 + 1]  # and one blank


@pytest.mark.long
def test_erase_first_looks_for_newer_data(archive, tmp_path):
    package = archive.preserve({"b": b"b"})
    (old,) = archive.barcodes(package, "primary")
    repack(cartridges=[old])
    forget_a_hold(archive, tmp_path / "old", keep_count=False)
    with pytest.raises(Unfinished, match="the catalogue does not know"):
        run_now("erase", barcodes=[old])
    assert Cartridge.objects.get(barcode=old).state == "retired"


@pytest.mark.long
def test_deletion_that_overrode_a_hold_fails_the_flush_and_leaves_an_alert(archive, tmp_path):
    package, approve = forget_a_hold(archive, tmp_path / "old", keep_count=False)
    approve()
    assert "legal hold" in Shell(archive.home.path).run("flush", status=1).stderr
    adopt()
    assert package.events.filter(outcome="failure", detail__contains="legal hold").count() == 1
    assert f"“{package.title}” was deleted" in str(stale_alerts("deleted_under_hold"))
    assert stale_alerts("adoption_problem") == {}
    release_legal_hold(Caller(User.objects.first()), package.holds.get())
    assert stale_alerts("deleted_under_hold") == {}


@pytest.mark.parametrize("end", ["acknowledged", "mended"])
def test_problem_that_a_background_adopt_finds_has_a_lasting_alert(archive, end):
    backup, package = back_up(), archive.deposit(FILES)
    (bag := archive.home.path / f"spool/packages/{package}.v1.tar").write_bytes(b"rotted")
    restore(backup, archive)
    adopt_when_due()
    work()
    Job.objects.all().delete()
    assert str(package) in str(stale_alerts("adoption_problem"))
    if end == "mended":
        bag.unlink()
    else:
        acknowledge(Alert.objects.get(kind="adoption_problem").pk)
    adopt()
    assert stale_alerts("adoption_problem") == {}
