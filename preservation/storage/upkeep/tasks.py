"""Storage's jobs and scheduled duties."""

from dataclasses import asdict
from datetime import timedelta
from typing import Any

from preservation.catalogue.models import (
    Cartridge,
    CartridgeSet,
    Copy,
    CopyState,
    Family,
    Finding,
    Job,
    JobState,
    Package,
    PackageState,
    ProtectionGroup,
    Site,
)
from preservation.config.current import options
from preservation.errors import Unfinished
from preservation.jobs.following import UNREACHED
from preservation.jobs.queue import submit_every, submit_once
from preservation.jobs.registry import duty, handles
from preservation.jobs.run import Run
from preservation.storage import spool
from preservation.storage.backends import site_status
from preservation.storage.backends.libraries import SiteOffline, take_inventory
from preservation.storage.bucket import the_bucket
from preservation.storage.drives import unknown_data
from preservation.storage.drives.mounting import tally
from preservation.storage.ledger.lookups import site_named
from preservation.storage.ledger.lost_files import losses
from preservation.storage.retirement import deletion, erasing
from preservation.storage.upkeep import flush as flushing
from preservation.storage.upkeep import spool_loss
from preservation.storage.upkeep.flush import require_finished
from preservation.storage.upkeep.repair import needs_repair
from preservation.storage.upkeep.site_job import replicate_site
from preservation.storage.upkeep.spool_to_bucket import left_on_disk, move_to_bucket
from preservation.storage.writing.journal import untold
from preservation.storage.writing.settings_journal import needs_settings
from preservation.storage.writing.vertical import protection


@handles("replicate", at_site=True)
def replicate(
    run: Run, site: str, flush: str, families: list[str] | None, repairs_only: bool, journal: bool
) -> dict[str, Any]:
    chosen = Family.objects.all() if families is None else Family.objects.filter(name__in=families)
    where = site_named(site)
    if families is None and not repairs_only:
        site_status.forget_missed_writes(where)
    try:
        replicate_site(run, where, list(chosen), repairs_only=repairs_only, journal=journal)
    except Unfinished as obstacle:
        # Repairs are left out, since the scheduler tries those again anyway.
        if not repairs_only and (isinstance(obstacle, SiteOffline) or not spool.is_online()):
            run.job.progress[UNREACHED] = True
        raise
    return tally(run)


@handles("flush")
def flush(run: Run, when_due: bool = False) -> dict[str, Any]:
    return require_finished((flushing.flush_if_due() or {}) if when_due else flushing.flush())


@handles("upkeep")
def upkeep(run: Run) -> dict[str, Any]:
    """Mend and move copies, and put recent events on tape. New deposits are left to gather."""
    for package in deletion.uncleared():
        deletion.clear_from_disk(package)
    behind = [
        site
        for site in Site.objects.all()
        if needs_repair(site) or untold(site).exists() or needs_settings(site)
    ]
    return require_finished(flushing.replicate(behind, repairs_only=True))


@handles("erase")
def erase(run: Run, barcodes: list[str], long: bool = False) -> dict[str, Any]:
    return asdict(erasing.erase_cartridges(run, barcodes, long=long))


@handles(erasing.AT_SITE, at_site=True)
def erase_at_site(run: Run, site: str, barcode: str, long: bool = False) -> dict[str, Any]:
    return erase(run, [barcode], long)


@handles(unknown_data.LOOK, at_site=True)
def look_for_news(run: Run, site: str) -> dict[str, Any]:
    unknown_data.look_everywhere(run, site_named(site))
    return tally(run)


@handles(unknown_data.CHECK_ENDS, at_site=True)
def check_open_cartridges(run: Run, site: str) -> dict[str, Any]:
    unknown_data.check_ends(run, site_named(site))
    return tally(run)


@handles("inventory", at_site=True)
def inventory(run: Run, site: str) -> dict[str, Any]:
    take_inventory(site_named(site))
    return {}


@handles(site_status.PROBE, at_site=True)
def probe_site(run: Run, site: str) -> dict[str, Any]:
    # Only the latest is kept, as there are thousands a day.
    Job.objects.filter(kind=site_status.PROBE, site__name=site, state=JobState.DONE).delete()
    return {"online": site_status.probe(site_named(site))}


@handles(spool_loss.REPLACE)
def replace_spool(run: Run) -> dict[str, Any]:
    unfinished = sorted(spool_loss.replace(run))
    return spool_loss.spool_summary() | {"lost": losses(), "unfinished": unfinished}


@handles(spool_loss.REREAD)
def reread_spool(run: Run) -> dict[str, Any]:
    return {"unfinished": sorted(spool_loss.reread_returned(run))}


@duty
def watch_sites() -> None:
    site_status.refresh()
    for site in filter(site_status.needs_probe_job, Site.objects.all()):
        submit_every(site_status.PROBE_EVERY, site_status.PROBE, site=site.name)
    site_status.queue_missed_writes()


@duty
def watch_spool() -> None:
    if not the_bucket():  # finish deletions that were approved while the spool was offline
        for package in deletion.uncleared().filter(versions__in_spool=True):
            deletion.clear_from_disk(package)
    if spool_loss.returned():
        submit_every(timedelta(hours=1), spool_loss.REREAD)


@duty
def flush_when_due() -> None:
    if flushing.due_families():
        submit_once("flush", when_due=True)


@duty
def keep_up() -> None:
    submit_every(options().tape.journal_age, "upkeep")
    amiss = (  # quick to ask, unlike `needs_repair`
        Package.objects.filter(state__in=(PackageState.DEGRADED, PackageState.LOST)).exists()
        or Copy.objects.filter(state__in=(CopyState.LEAVING, CopyState.DAMAGED)).exists()
        or Finding.objects.filter(repaired_at=None).exists()
        or CartridgeSet.objects.filter(repacking=True).exists()
        or Cartridge.objects.exclude(leaving="", has_returned=False).exists()
    )
    if amiss and any(needs_repair(site) for site in Site.objects.all()):
        submit_once("upkeep")


@duty
def close_groups_when_due() -> None:
    awaiting = Copy.objects.filter(state=CopyState.AWAITING)
    owed = ProtectionGroup.objects.exists() or awaiting.exists()  # quick to ask
    if owed and any(protection.is_due(site) for site in Site.objects.all()):
        submit_once("upkeep")


@duty
def watch_libraries() -> None:
    for site in Site.objects.all():
        submit_every(options().audit.inventory, "inventory", site=site.name)


@duty
def watch_workers() -> None:
    site_status.watch_workers()


@handles("tidy bucket")
def tidy_bucket(run: Run) -> dict[str, Any]:
    if bucket := the_bucket():
        spool.clear_preserved()
        bucket.sweep()
        move_to_bucket(run, bucket)
    return {}


@duty
def look_after_bucket() -> None:
    if not the_bucket():
        return
    if left_on_disk():
        submit_once("tidy bucket")
    else:
        submit_every(timedelta(days=1), "tidy bucket")
