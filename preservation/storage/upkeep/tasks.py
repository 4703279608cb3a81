"""The periodic tasks that queue flushes and repairs, and storage's small background jobs."""

from contextlib import suppress
from datetime import timedelta
from typing import Any

from django.db import transaction

from preservation.catalogue import models
from preservation.config.current import options
from preservation.jobs.queue import submit_every, submit_once
from preservation.jobs.registry import handles, periodic
from preservation.jobs.run import Run
from preservation.storage import spool
from preservation.storage.backends import site_status
from preservation.storage.bucket import Bucket, configured_bucket
from preservation.storage.drives import unknown_data
from preservation.storage.drives.mounting import DriveUse, drive_use
from preservation.storage.ledger import package_states
from preservation.storage.ledger.job_names import UPKEEP
from preservation.storage.ledger.lookups import site_named
from preservation.storage.retirement import deletion
from preservation.storage.spool.bag_stores import OnDisk, key_of
from preservation.storage.spool.bags import path_of, versions_of
from preservation.storage.upkeep import spool_loss
from preservation.storage.upkeep.flush import FLUSH, due_families
from preservation.storage.upkeep.repair import needs_repair
from preservation.storage.writing import deferred_parity

TIDY_BUCKET = "tidy bucket"  # the kind of job


def left_on_disk() -> list[models.Version]:
    """Return the versions still on disk, smallest first so that a huge one holds up no other."""
    names = OnDisk().names()
    waiting = (v for v in versions_of(names) if v.in_spool and str(v) in names)
    kept = (version for version in waiting if version.package.state != models.PackageState.DELETED)
    return sorted(kept, key=lambda version: version.size)


def move_to_bucket(run: Run, bucket: Bucket) -> None:
    """Move to the bucket, where every site can get them, the bags spooled before it existed."""
    versions = left_on_disk()
    run.step("Moving the spool to the bucket", sum(version.size for version in versions))
    for version in versions:
        with suppress(FileNotFoundError):  # it was released or deleted meanwhile
            upload = bucket.send(key_of(str(version)), path_of(version), run.advance)
            upload.finish(run.advance)
            with transaction.atomic():
                run.confirm()
                if not (deleted := package_states.deleted_among([version.package_id])):
                    models.Version.objects.filter(pk=version.pk).update(bucket=bucket.address)
            if deleted:  # after a kill here, `clear_preserved` removes it
                bucket.delete(upload.key)
            path_of(version).unlink()


@handles(unknown_data.SCAN_WRITABLE, at_site=True)
def look_for_news(run: Run, site: str) -> DriveUse:
    unknown_data.scan_writable_cartridges(run, site_named(site))
    return drive_use(run)


@handles(unknown_data.SCAN_OPEN, at_site=True)
def check_open_cartridges(run: Run, site: str) -> DriveUse:
    unknown_data.scan_open_cartridges(run, site_named(site))
    return drive_use(run)


@handles(site_status.PROBE, at_site=True)
def probe_site(run: Run, site: str) -> dict[str, Any]:
    # Only the latest is kept, as there are thousands a day.
    models.Job.objects.filter(
        kind=site_status.PROBE, site__name=site, state=models.JobState.DONE
    ).delete()
    return {"online": site_status.probe(site_named(site))}


@periodic
def watch_sites() -> None:
    site_status.refresh()
    for site in filter(site_status.needs_probe_job, models.Site.objects.all()):
        submit_every(site_status.PROBE_EVERY, site_status.PROBE, site=site.name)
    site_status.queue_missed_writes()


@periodic
def watch_spool() -> None:
    if not configured_bucket():  # finish deletions that were approved while the spool was offline
        for package in deletion.deleted_but_on_disk().filter(versions__in_spool=True):
            deletion.clear_from_disk(package)
    if spool_loss.returned_versions():
        submit_every(timedelta(hours=1), spool_loss.REREAD)


@periodic
def flush_when_due() -> None:
    if not (due := due_families()):
        return
    flush = submit_once(FLUSH, when_due=True)
    # One that is under way has chosen its families, and may take hours. Others need not wait.
    if flush.state == models.JobState.RUNNING and (site_job := flush.children.first()):
        is_rebuilding = models.Rebuild.objects.filter(finished_at=None).exists()
        for family in due:  # one that rebuilds, or waits for a rebuild, has written its own
            if is_rebuilding or family.key not in site_job.arguments["families"]:
                submit_once(FLUSH, when_due=True, family=family.key)


@periodic
def upkeep_when_due() -> None:
    submit_every(options().tape.journal_age, UPKEEP)
    may_need_repair = (  # quick to ask, unlike `needs_repair`
        models.Package.objects.filter(
            state__in=(models.PackageState.DEGRADED, models.PackageState.LOST)
        ).exists()
        or models.Copy.objects.filter(
            state__in=(models.CopyState.LEAVING, models.CopyState.DAMAGED)
        ).exists()
        or models.Finding.objects.filter(repaired_at=None).exists()
        or models.CartridgeSet.objects.filter(repacking=True).exists()
        or models.Cartridge.objects.exclude(leaving="", has_returned=False).exists()
    )
    if may_need_repair and any(needs_repair(site) for site in models.Site.objects.all()):
        submit_once(UPKEEP)


@periodic
def close_groups_when_due() -> None:
    if deferred_parity.is_due_anywhere():
        submit_once(UPKEEP)


@periodic
def watch_workers() -> None:
    site_status.watch_workers()


@handles(TIDY_BUCKET)
def tidy_bucket(run: Run) -> None:
    if bucket := configured_bucket():
        spool.clear_preserved()
        bucket.remove_abandoned()
        move_to_bucket(run, bucket)


@periodic
def tidy_bucket_when_due() -> None:
    if not configured_bucket():
        return
    if left_on_disk():
        submit_once(TIDY_BUCKET)
    else:
        submit_every(timedelta(days=1), TIDY_BUCKET)
