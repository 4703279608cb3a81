from datetime import date, timedelta

import pytest
from django.utils import timezone

from preservation.access.recalls import folder_of
from preservation.actions.caller import Caller
from preservation.actions.recalls import recall_packages
from preservation.actions.retention import (
    approve_deletion,
    decline_deletion,
    place_legal_hold,
    release_legal_hold,
    request_deletion,
    set_family_retention,
    set_retention,
)
from preservation.catalogue.models import Copy, Family, Finding, Job, Package
from preservation.errors import Rejected, WrongUsage
from preservation.jobs.runner import run_if_free
from preservation.layouts.writer import SetWriter
from preservation.storage import spool
from preservation.storage.ledger.lookups import site_named
from preservation.storage.reading import verify
from preservation.storage.retirement import deletion
from preservation.storage.writing import containers
from tests.archives import noise
from tests.lifecycle import delete, person, revise
from tests.services import flush, replicate
from tests.tape.test_recovery import run as run_label

pytestmark = pytest.mark.both_databases

FILES = {"a.bin": noise(300_000)}


def on_tape(archive, site, *options):
    """The packages that the site's cartridges would bring back."""
    return run_label(archive, "--list", *options, sites=[site])[0].stdout.split()[::3]


def test_it_takes_two_custodians(archive):
    package, asker = archive.deposit(FILES), person("asker")
    with pytest.raises(Rejected, match="Only an admin or an archivist"):
        request_deletion(Caller(person("donor", "depositor")), package, "Mine")
    with pytest.raises(WrongUsage, match="reason"):
        request_deletion(Caller(asker), package, " ")
    asked = request_deletion(Caller(asker), package, "A duplicate")
    with pytest.raises(Rejected, match="already asked"):
        request_deletion(Caller(person("judge")), package, "Again")
    for user, cause in [(asker, "someone else"), (person("checker", "auditor"), "Only an admin")]:
        with pytest.raises(Rejected, match=cause):
            approve_deletion(Caller(user), asked)
    decline_deletion(Caller(person("judge")), asked, "It differs")
    with pytest.raises(Rejected, match="already declined"):
        approve_deletion(Caller(person("judge")), asked)
    asked = request_deletion(Caller(asker), package, "A duplicate after all")
    revise(archive, package, {"new": b"unseen"})
    with pytest.raises(Rejected, match="revised since"):
        approve_deletion(Caller(person("judge")), asked)
    assert [e.agent for e in package.events.filter(type="appraisal")] == ["asker", "judge", "asker"]
    assert archive.state(package) == "staged"


def test_holds_and_retention_block_both_steps(archive):
    package, asker, judge = archive.deposit(FILES), person("asker"), person("judge")
    today, admin = timezone.localdate(), person("chief", "admin")
    asked = request_deletion(Caller(asker), package, "Expired")

    def blocked_by(cause):
        with pytest.raises(Rejected, match=cause):
            approve_deletion(Caller(judge), asked)
        with pytest.raises(Rejected, match=cause):
            request_deletion(Caller(judge), package, "Expired")

    holds = [place_legal_hold(Caller(judge), package, case) for case in ("Case 1", "Case 2")]
    set_retention(Caller(asker), package, today + timedelta(9))
    for hold in holds:
        blocked_by(hold.reason)
        release_legal_hold(Caller(judge), hold)
    for shorter in (today, None):
        with pytest.raises(Rejected, match="Only an admin may shorten"):
            set_retention(Caller(asker), package, shorter)
    set_retention(Caller(admin), package, today)
    blocked_by("must be kept")
    Package.objects.update(retain_until=today - timedelta(1))
    approve_deletion(Caller(judge), asked)
    assert package.events.filter(type="policy assignment").count() == 6


def test_a_family_gives_new_packages_a_retention_date(archive):
    set_family_retention(Caller(person("asker")), family := Family.objects.get(), 7)
    package = archive.deposit(FILES)
    assert package.retain_until.year == package.created_at.year + 7
    assert deletion.default_retention(family, date(2028, 2, 29)) == date(2035, 3, 1)
    with pytest.raises(Rejected, match="Only an admin"):
        set_family_retention(Caller(person("asker")), family, 0)


@pytest.mark.long
def test_a_deletion_leaves_a_tombstone_and_reaches_tape(archive):
    package = archive.preserve(FILES)
    revise(archive, package, {"b": b"in the spool"})
    recall = recall_packages(Caller(person("reader")), [package])
    run_if_free(recall.job_id)
    assert list(folder_of(recall).iterdir())
    delete(package)
    assert [*folder_of(recall).iterdir(), *spool.folder("packages").iterdir()] == []
    assert {copy.state for copy in Copy.objects.all()} == {"retired"}
    assert archive.restore(package)[0]["failed"][0]["reason"] == "It was deleted."
    assert (archive.state(package), package.events.last().agent) == ("deleted", "judge")
    assert run_if_free(Job.objects.get(kind="upkeep").pk).state == "done"
    for site in ("primary", "remote"):
        assert on_tape(archive, site) == []
        assert on_tape(archive, site, "--deleted") == [str(package.id)]


def test_upkeep_finishes_an_approval_that_was_cut_short(archive, monkeypatch):
    package = archive.deposit(FILES)
    with monkeypatch.context() as patch:
        patch.setattr("preservation.actions.retention.clear_from_disk", lambda package: None)
        delete(package)
    assert archive.flush()["mounts"] == 0  # it never reached a site
    assert list(spool.folder("packages").iterdir())
    run_if_free(Job.objects.get(kind="upkeep").pk)
    assert (list(spool.folder("packages").iterdir()), spool.used()) == ([], 0)


@pytest.mark.parametrize(("owner", "step"), [(SetWriter, "write"), (verify, "read_copies")])
def test_a_deletion_during_a_flush_spares_the_neighbours(new_archive, monkeypatch, owner, step):
    archive = new_archive(drives=2)
    doomed, neighbour = archive.deposit(FILES), archive.deposit(FILES)
    original = getattr(owner, step)

    def delete_first(*arguments, **choices):
        monkeypatch.undo()
        delete(doomed)
        return original(*arguments, **choices)

    monkeypatch.setattr(owner, step, delete_first)
    assert replicate([site_named("remote")])["unfinished"] == []
    archive.flush()
    assert [copy.state for copy in Copy.objects.filter(version__package=doomed)] == ["retired"]
    assert (archive.state(doomed), archive.state(neighbour)) == ("deleted", "preserved")
    assert (doomed.events.last().type, Finding.objects.count()) == ("deletion", 0)
    assert on_tape(archive, "remote") == [str(neighbour.id)]


def test_a_deletion_follows_a_write_that_was_never_recorded(archive, monkeypatch):
    package = archive.deposit(FILES)

    def fail(*arguments):
        raise Rejected("Stopped after the sync.")

    with monkeypatch.context() as patch:
        patch.setattr(containers, "record_media", fail)
        assert flush()["unfinished"]
    assert on_tape(archive, "remote") == [str(package.id)]
    delete(package)
    archive.flush()
    assert on_tape(archive, "remote") == []
