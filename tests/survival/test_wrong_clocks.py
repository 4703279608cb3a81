"""What was recorded while the clock was ahead holds nothing up once the clock is right."""

import os
import time
from datetime import timedelta
from pathlib import Path

import pytest
from axes.models import AccessAttempt
from django.conf import settings
from django.utils import timezone

from preservation.access import recalls
from preservation.access import tasks as access_tasks
from preservation.accounts.users import locked_out_names
from preservation.actions.caller import Caller
from preservation.actions.deposits import add_folder
from preservation.actions.retention import approve_deletion, decline_deletion, request_deletion
from preservation.alerts import outbox
from preservation.alerts.conditions.fixity import audit_overdue
from preservation.alerts.conditions.spool import packages_waiting
from preservation.alerts.conditions.upkeep import backup_failed, backup_old
from preservation.audit.tasks import audit_when_due
from preservation.catalogue import models
from preservation.catalogue.models import Job
from preservation.config.current import in_home, options
from preservation.errors import Rejected
from preservation.health.batch_sampling.outcomes import mark_degraded
from preservation.health.batch_sampling.schedule import batches_with_work
from preservation.health.review import review_when_due
from preservation.ingest import resumable_uploads, server_folders
from preservation.ingest.description_revisions import redescribe
from preservation.jobs import heartbeats
from preservation.jobs.dead_workers import is_held
from preservation.jobs.queue import submit, submit_once
from preservation.jobs.runner import run_now, waiting_jobs
from preservation.packages.descriptions.description import Description
from preservation.reports.sites import site_overviews
from preservation.storage.backups.create import back_up_when_due, backups
from preservation.storage.operations.drive_cleaning import cleaning_need_of
from preservation.storage.upkeep.flush import due_families
from preservation.storage.writing import deferred_parity
from preservation.storage.writing.choose_blanks import distrusted_batches
from tests.archives import flip, noise
from tests.catalogues import copy_catalogue
from tests.clock import YEAR, shifted
from tests.jobs.rows import FAR_AWAY, held_by
from tests.lifecycle import person, revise
from tests.recalling import recalled
from tests.services import add_batch, flush_if_due, trust
from tests.visitors import work

pytestmark = pytest.mark.both_databases

DECADE, HOUR = 10 * YEAR, timedelta(hours=1)
FILES = {"letter.txt": b"Dear reader"}


@pytest.fixture
def archive(new_archive):
    return new_archive(scheme="2+1", cartridges=12)


def queued_by(duty):
    """Do a duty and the jobs that it queues, and return their kinds."""
    duty()
    kinds = [job.kind for job in waiting_jobs()]
    work()
    return kinds


def test_backups_and_their_alert_go_on(archive):
    with shifted(DECADE):
        run_now("backup")

    assert list(backup_old())
    assert queued_by(back_up_when_due) == ["backup"]
    assert not list(backup_old())
    assert queued_by(back_up_when_due) == []
    with shifted(3 * options().backup.interval):
        assert list(backup_old())


def test_a_failed_backup_is_not_hidden_by_one_dated_later(archive):
    with shifted(DECADE):
        run_now("backup")
    Job.objects.create(kind="backup", state="failed", error="The disk is full.")

    assert list(backup_failed())


def test_rotation_keeps_the_backups_that_were_made_last(archive, tmp_path):
    archive.configure("[backup]\nkeep = 3")
    copy_catalogue(archive.home.path, tmp_path / "old")
    made = []
    for jump in (DECADE, DECADE, timedelta(), -DECADE, timedelta()):
        with shifted(jump):
            made.append(Path(run_now("backup")["path"]))
        copy_catalogue(tmp_path / "old", archive.home.path)  # which knows nothing of them

    assert [each.path for each in backups()] == made[:-4:-1]


@pytest.mark.long
def test_audits_and_their_alert_go_on(archive):
    package = archive.preserve({"scan.bin": noise(50_000)})
    with shifted(DECADE):
        archive.audit()
    flip(archive.strips(package, "primary")[0], 20_000)

    assert ["in the future" in each.title for each in audit_overdue()] == [True, True]
    assert [site.last_audit for site in site_overviews()] == [None, None]
    assert queued_by(audit_when_due) == ["scheduled audit"] * 2
    assert models.Finding.objects.get().repaired_at
    assert not list(audit_overdue())
    assert queued_by(audit_when_due) == []


def test_an_audit_begun_in_the_future_is_finished_once(archive):
    archive.preserve(FILES)
    with shifted(DECADE):
        models.Audit.objects.create(site=models.Site.objects.first(), state="paused")

    assert queued_by(audit_when_due) == ["scheduled audit"]
    assert queued_by(audit_when_due) == []
    assert models.Audit.objects.get().state == "finished"
    assert models.CartridgeSet.objects.exclude(audited_at=None).get().audited_at < timezone.now()


def test_damage_met_in_the_future_does_not_have_a_set_audited_without_end(archive):
    archive.preserve(FILES)
    cartridge = models.Cartridge.objects.filter(files__gt=0).first()
    with shifted(DECADE):
        cartridge.findings.create(kind="pointed", repaired_at=timezone.now())
    archive.audit()

    assert queued_by(audit_when_due) == []


@pytest.mark.parametrize(
    "change",
    [
        lambda archive, package: revise(archive, package, {"letter.txt": b"Dear writer"}),
        lambda archive, package: redescribe(package, Description(title="Letters")),
    ],
    ids=["content", "description"],
)
def test_a_deletion_is_not_approved_after_a_revision_that_is_dated_earlier(archive, change):
    package = archive.deposit(FILES)
    request = request_deletion(Caller(person("asker")), package, "A duplicate")
    with shifted(-HOUR):
        change(archive, package)

    with pytest.raises(Rejected, match="revised since"):
        approve_deletion(Caller(person("judge")), request)

    decline_deletion(Caller(person("asker")), request)
    with shifted(-2 * HOUR):
        again = request_deletion(Caller(person("asker")), package, "A duplicate")
    approve_deletion(Caller(person("judge")), again)
    assert archive.state(package) == "deleted"


def test_jobs_run_in_the_order_in_which_they_were_queued(archive):
    with shifted(DECADE):
        first = submit("upkeep")
    second = submit("backup")

    assert waiting_jobs() == [first, second]


def test_a_failure_in_the_future_does_not_put_off_the_next_attempt(archive):
    with shifted(DECADE):
        Job.objects.create(kind="upkeep", state="failed", ended_at=timezone.now())

    assert submit_once("upkeep").state == "queued"


def test_a_heartbeat_in_the_future_is_no_sign_of_life(archive):
    with shifted(DECADE):
        job = held_by(FAR_AWAY)
        assert is_held(job)
    heartbeats.record_tick()
    os.utime(in_home("last-tick"), (0, time.time() + DECADE.total_seconds()))
    later = timezone.now() + DECADE
    models.Worker.objects.create(
        site=models.Site.objects.first(), seen_at=later, expires_at=later + HOUR
    )

    assert not is_held(job)
    assert heartbeats.time_since_tick() is None
    assert not models.Worker.objects.alive()


def test_a_package_dated_in_the_future_is_flushed_and_gets_its_parity(new_archive):
    archive = new_archive(scheme="2+1", cartridges=12, layout="vertical")
    with shifted(DECADE):
        archive.deposit(FILES)
        assert not due_families()

    assert list(packages_waiting())
    assert due_families()

    remote = models.Site.objects.get(name="remote")
    with shifted(DECADE + options().tape.flush_age):
        flush_if_due()
        assert not deferred_parity.is_due(remote)
    assert deferred_parity.is_due(remote)


def test_messages_queued_in_the_future_are_sent_in_order(archive):
    with shifted(DECADE):
        (retried,) = outbox.queue_mail(["keeper@example.org"], "First", "")
        models.Message.objects.update(attempts=3)
    with shifted(HOUR):
        (untried,) = outbox.queue_mail(["keeper@example.org"], "Second", "")

    assert list(outbox.due()) == [retried, untried]


def test_a_download_and_an_upload_from_the_future_last_their_usual_time(archive):
    package, web = archive.deposit(FILES), options().web
    with shifted(DECADE):
        recall = recalled(package)
        upload = models.ResumableUpload(owner=person("giver"), family=package.family, length=9)
        resumable_uploads.begin(upload, "letter.txt")

    access_tasks.limit_future_dates()
    resumable_uploads.remove_expired()
    assert not recalls.overdue()
    assert models.ResumableUpload.objects.exists()

    with shifted(max(web.recall_lifetime, web.upload_lifetime)):
        resumable_uploads.remove_expired()
        assert list(recalls.overdue()) == [recall]
    assert not models.ResumableUpload.objects.exists()


def test_a_lockout_from_the_future_lasts_its_usual_time(archive):
    with shifted(DECADE):
        AccessAttempt.objects.create(username="keeper", failures_since_start=100)

    access_tasks.limit_future_dates()

    assert locked_out_names() == {"keeper"}
    with shifted(settings.AXES_COOLOFF_TIME + HOUR):
        assert locked_out_names() == set()


def test_an_arrival_first_seen_in_the_future_is_taken_in(archive):
    folder = archive.new_folder()
    (folder / "letter.txt").write_bytes(b"Dear reader")
    add_folder(Caller(None), "inbox", folder, models.Family.objects.get())
    with shifted(DECADE):
        run_now(server_folders.WATCH_FOLDERS)

    run_now(server_folders.WATCH_FOLDERS)
    assert not models.Deposit.objects.exists()
    with shifted(options().folders.quiet):
        run_now(server_folders.WATCH_FOLDERS)
    assert models.Deposit.objects.exists()


def test_media_are_still_reviewed_and_drives_cleaned(archive):
    drive = models.Drive.objects.first()
    with shifted(DECADE):
        run_now("health review")
        drive.cleanings.create(cleaner=drive.site.cleaners.create(barcode="CLN001L1"))
    drive.mounts.create(cartridge=drive.site.cartridges.first(), alerts=[20])

    assert cleaning_need_of(drive).need == "asks to be cleaned"
    with shifted(options().health.review):
        assert queued_by(review_when_due) == ["health review"]


def test_batches_are_still_sampled_and_blamed(archive):
    with shifted(DECADE):
        archive.preserve(FILES)
        batch = add_batch("early", barcodes=["P00001L9..P00003L9"])
        mark_degraded(batch, "Two of three failed.")
        trust(batch)
    assert list(batches_with_work()) == [batch]

    models.Verdict.objects.create(subject="batch", name="early", condition="bad")
    assert list(distrusted_batches()) == [batch]
    mark_degraded(batch, "Two of three failed.")
    trust(batch)
    assert not distrusted_batches()
