"""The jobs that an operator starts. One with `at_site` runs on the host that has the library."""

from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import Any

from django.db import transaction
from django.db.models import Max

from preservation.catalogue.models import Cartridge, CartridgeState, RequestState, Site
from preservation.config.current import options
from preservation.jobs import leases
from preservation.jobs.queue import retry_early, submit_every, submit_once
from preservation.jobs.registry import handles, periodic
from preservation.jobs.run import Run
from preservation.storage import operator_requests
from preservation.storage.backends import backend_of, site_status
from preservation.storage.backends.barcodes import Barcodes
from preservation.storage.backends.libraries import take_inventory
from preservation.storage.backends.scsi import DeviceAddresses
from preservation.storage.backends.virtual import VirtualStock
from preservation.storage.drives.unknown_data import check_wrong_barcodes
from preservation.storage.handling import fetch_from_shelf
from preservation.storage.ledger import purchase_batches
from preservation.storage.ledger.job_names import ROUTINE_INVENTORY, UPKEEP
from preservation.storage.ledger.lookups import cartridges_named, drive_named, site_named
from preservation.storage.ledger.purchase_batches import checked_optional_name
from preservation.storage.operations import drive_cleaning, drive_test, labelling, mail_slots, sites
from preservation.storage.operations.drive_cleaning import drives_needing_cleaning
from preservation.storage.operations.library_status import (
    LibrarySummary,
    SiteSummary,
    summarise_library,
    summarise_site,
)
from preservation.storage.operations.release import ReleaseResult, drain_and_release
from preservation.storage.operations.repack import RepackResult, repack_sets
from preservation.storage.operations.sites import connect_devices
from preservation.storage.reading.survey import check_returned
from preservation.storage.upkeep.site_job import run_site_jobs
from preservation.tape.generations import generation_named
from preservation.tape.scsi import discovery

# The kinds of job.
ADD_SITE, REPLACE_SITE, ADD_BLANKS = "add site", "replace site", "add blanks"
DISCOVER, ADD_LIBRARY, REPLACE_LIBRARY = "discover", "add library", "equip anew"
INVENTORY, LABEL = "take inventory", "label"
CLEAN_DRIVE, TEST_DRIVE = "clean drive", "test drive"
EXPORT, IMPORT, LOOK_IN_MAIL_SLOTS = "export cartridges", "import cartridges", "look in mail slots"
REPACK, RELEASE = "repack", "release"

LOOK_EVERY = timedelta(minutes=15)


@dataclass(frozen=True)
class ReplacedSite(SiteSummary):
    """A site with a new library, and the barcodes that were written off with its old one."""

    written_off: list[str]


@dataclass(frozen=True)
class CheckedSite(SiteSummary):
    """A site that is online, and how many packages the write that it had missed has preserved."""

    preserved: int


@dataclass(frozen=True)
class StockedSite(SiteSummary):
    """A site, and the barcodes of the blanks that were added to it."""

    added: list[str]


@dataclass(frozen=True)
class ConnectedLibrary(LibrarySummary):
    """A library that has been connected, and the serials of drives that it no longer has."""

    dropped: list[str]


@dataclass(frozen=True)
class DiscoveredDevices:
    """The changers and drives that a host can reach."""

    devices: list[discovery.Device]


@handles(ADD_SITE)
def add_site_job(run: Run, site: str, stock: dict[str, Any], folder: str | None) -> SiteSummary:
    if not (run.job.progress.get("added") and Site.objects.filter(name=site).exists()):
        with transaction.atomic():
            sites.add_site(site, VirtualStock(**stock), Path(folder) if folder else None)
            run.remember(added=True)
    return summarise_site(site_named(site))


@handles(REPLACE_SITE, at_site=True)
def replace_site_job(
    run: Run, site: str, stock: dict[str, Any], folder: str | None
) -> ReplacedSite:
    destroyed, place = site_named(site), Path(folder) if folder else None
    written_off = sites.replace_site(run, destroyed, VirtualStock(**stock), place)
    return ReplacedSite(**vars(summarise_site(destroyed)), written_off=written_off)


@handles(REPLACE_LIBRARY, at_site=True)
def replace_library_job(run: Run, site: str, wiring: dict[str, Any]) -> ReplacedSite:
    written_off = sites.replace_site(run, destroyed := site_named(site), DeviceAddresses(**wiring))
    return ReplacedSite(**vars(summarise_site(destroyed)), written_off=written_off)


@handles(site_status.CHECK, at_site=True)
def check_site_job(run: Run, site: str) -> CheckedSite:
    """Take inventory, which fails if the site is offline, and do any write that it missed."""
    take_inventory(where := site_named(site))
    preserved = 0
    if site_status.missed_writes(where).exists():
        written = run_site_jobs([where], watcher=run.watcher)
        if written.unfinished and not site_named(site).offline_since:
            note = f"The site {site} is online, but the write that it missed failed."
            written.unfinished.insert(0, note)
        written.require_finished()
        preserved = written.preserved
    return CheckedSite(**vars(summarise_site(site_named(site))), preserved=preserved)


@handles(ADD_BLANKS, at_site=True)
def add_blanks_job(
    run: Run,
    site: str,
    count: int,
    size: int | None = None,
    batch: str = "",
    generation: str | None = None,
) -> StockedSite:
    checked_optional_name(batch)
    where, added = site_named(site), []
    with leases.holding(run, f"stock {site}"):
        take_inventory(where)
        present = where.cartridges.count()
        # The goal is kept, so that an attempt after a kill adds only the rest.
        latest = Cartridge.objects.aggregate(key=Max("pk", default=0))["key"]
        run.remember(**{"goal": present + count, "after": latest} | run.job.progress)
        if (lacking := min(count, run.job.progress["goal"] - present)) > 0:
            added = backend_of(where).add_blanks(
                lacking, size, generation_named(generation) if generation else None
            )
        new = where.cartridges.filter(pk__gt=run.job.progress["after"])
        purchase_batches.assign_new_blanks(batch, new.values_list("barcode", flat=True))
    retry_early(UPKEEP)  # a repair may have failed for lack of blanks
    return StockedSite(**vars(summarise_site(where)), added=added)


@handles(DISCOVER, at_site=True)
def discover_job(run: Run, portals: list[str], site: str | None = None) -> DiscoveredDevices:
    return DiscoveredDevices(list(discovery.discover(portals)))


@handles(ADD_LIBRARY, at_site=True)
def add_library_job(run: Run, site: str, wiring: dict[str, Any]) -> ConnectedLibrary:
    dropped = connect_devices(run, site, DeviceAddresses(**wiring))
    return ConnectedLibrary(**vars(summarise_library(site_named(site))), dropped=dropped)


@handles(ROUTINE_INVENTORY, at_site=True)
@handles(INVENTORY, at_site=True)
def inventory_job(run: Run, site: str) -> LibrarySummary | None:
    """Ask a library what it holds. A routine inventory mounts as few cartridges as it can."""
    take_inventory(where := site_named(site))
    # If the barcodes have since been put right, the one that seems missing is the other one.
    in_doubt = where.cartridges.filter(barcode__in=Barcodes(where).wrong, missing=True)
    is_routine = run.job.kind == ROUTINE_INVENTORY
    if not is_routine or in_doubt.exclude(state=CartridgeState.RETIRED).exists():
        check_wrong_barcodes(run, where)
    if is_routine:
        return None
    check_returned(run, site_named(site))
    return summarise_library(site_named(site))


@periodic
def watch_libraries() -> None:
    for site in Site.objects.all():
        submit_every(options().audit.inventory, ROUTINE_INVENTORY, site=site.name)


@handles(LABEL, at_site=True)
def label_job(run: Run, site: str, barcodes: list[str], batch: str = "") -> labelling.Labelled:
    return labelling.write_labels(run, site_named(site), barcodes, checked_optional_name(batch))


@handles(CLEAN_DRIVE, at_site=True)
def clean_drive_job(run: Run, site: str, serial: str) -> drive_cleaning.CleanedDrive:
    return drive_cleaning.clean_drive(run, drive_named(site_named(site), serial))


@periodic
def clean_when_due() -> None:
    for each in drives_needing_cleaning():
        if not (each.obstacle or each.drive.site.offline_since):
            submit_once(CLEAN_DRIVE, site=each.drive.site.name, serial=each.drive.serial)


@handles(TEST_DRIVE, at_site=True)
def drive_test_job(
    run: Run, site: str, serial: str, scratch: str, size: int
) -> drive_test.DriveTestResult:
    return drive_test.run_drive_test(run, drive_named(site_named(site), serial), scratch, size)


@handles(EXPORT, at_site=True)
def export_job(
    run: Run, site: str, barcodes: list[str], shelf: str, wait: bool = True
) -> mail_slots.Exported:
    where, cartridges = site_named(site), cartridges_named(barcodes)
    return mail_slots.export_through_slots(run, where, cartridges, shelf, wait=wait)


@handles(IMPORT, at_site=True)
def import_job(run: Run, site: str, batch: str = "") -> mail_slots.Imported:
    checked_optional_name(batch)
    result = mail_slots.import_from_slots(run, site_named(site))
    purchase_batches.assign_new_blanks(batch, result.new)
    return result


@handles(LOOK_IN_MAIL_SLOTS, at_site=True)
def look_in_mail_slots(run: Run, site: str) -> dict[str, list[str]]:
    return {"returned": fetch_from_shelf.take_in_awaited(site_named(site))}


@periodic
def watch_requests() -> None:
    operator_requests.close_orphans()
    for site in Site.objects.all():
        awaited = fetch_from_shelf.reminders_at(site)
        if not backend_of(site).has_robot or not awaited.exists():
            continue
        if awaited.filter(state=RequestState.CONFIRMED).exists():
            submit_once(LOOK_IN_MAIL_SLOTS, site=site.name)
        else:
            submit_every(LOOK_EVERY, LOOK_IN_MAIL_SLOTS, site=site.name)


@handles(REPACK)
def repack_job(run: Run, cartridges: list[str]) -> RepackResult:
    return repack_sets(cartridges=cartridges)


@handles(RELEASE)
def release_job(run: Run, barcodes: list[str]) -> ReleaseResult:
    return drain_and_release(barcodes)
