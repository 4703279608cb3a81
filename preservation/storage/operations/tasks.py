"""The jobs that work on a site's devices. Each runs on the host that has them."""

from dataclasses import asdict
from datetime import timedelta
from pathlib import Path
from typing import Any

from django.db import transaction
from django.db.models import Max

from preservation.catalogue.models import Cartridge, RequestState, Site
from preservation.jobs import leases
from preservation.jobs.queue import submit_every, submit_once
from preservation.jobs.registry import duty, handles
from preservation.jobs.run import Run
from preservation.storage.backends import backend_of, site_status
from preservation.storage.backends.device_addresses import DeviceAddresses
from preservation.storage.backends.libraries import take_inventory
from preservation.storage.backends.virtual import VirtualStock
from preservation.storage.drives.unknown_data import check_wrong_barcodes
from preservation.storage.handling import audit_reminders
from preservation.storage.ledger import purchase_batches
from preservation.storage.ledger.lookups import cartridges_named, drive_named, site_named
from preservation.storage.ledger.purchase_batches import checked_optional_name
from preservation.storage.operations import (
    cleaning,
    connect_library,
    drive_test,
    labelling,
    mail_slots,
    sites,
)
from preservation.storage.operations import release as releasing
from preservation.storage.operations import repack as repacking
from preservation.storage.operations.asking import EXPORT, IMPORT
from preservation.storage.operations.cleaning_needs import dirty_drives
from preservation.storage.operations.library_status import library_summary
from preservation.storage.operations.sites import replace_site, site_summary
from preservation.storage.operator_requests import answering
from preservation.storage.reading.survey import check_returned
from preservation.storage.upkeep.site_job import run_site_jobs
from preservation.tape.generations import generation_named
from preservation.tape.scsi import discovery

LOOK_EVERY = timedelta(minutes=15)


@handles("discover", at_site=True)
def discover(run: Run, portals: list[str], site: str | None = None) -> dict[str, Any]:
    return {"devices": [asdict(device) for device in discovery.discover(portals)]}


@handles("add library", at_site=True)
def add_library(run: Run, site: str, wiring: dict[str, Any]) -> dict[str, Any]:
    dropped = connect_library.connect(run, site, DeviceAddresses(**wiring))
    return library_summary(site_named(site)) | {"dropped": dropped}


@handles("equip anew", at_site=True)
def equip_anew(run: Run, site: str, wiring: dict[str, Any]) -> dict[str, Any]:
    destroyed = site_named(site)
    written_off = replace_site(run, destroyed, DeviceAddresses(**wiring))
    return site_summary(destroyed) | {"written_off": written_off}


@handles("take inventory", at_site=True)
def inventory(run: Run, site: str) -> dict[str, Any]:
    take_inventory(site_named(site))
    check_wrong_barcodes(run, site_named(site))
    check_returned(run, site_named(site))
    return library_summary(site_named(site))


@handles("label", at_site=True)
def label(run: Run, site: str, barcodes: list[str], batch: str = "") -> dict[str, Any]:
    return labelling.label_blanks(run, site_named(site), barcodes, checked_optional_name(batch))


@handles("clean drive", at_site=True)
def clean_drive(run: Run, site: str, serial: str) -> dict[str, Any]:
    return cleaning.clean(run, drive_named(site_named(site), serial))


@duty
def clean_when_due() -> None:
    for dirt in dirty_drives():
        if not (dirt.obstacle or dirt.drive.site.offline_since):
            submit_once("clean drive", site=dirt.drive.site.name, serial=dirt.drive.serial)


@handles("test drive", at_site=True)
def qualify_drive(run: Run, site: str, serial: str, scratch: str, size: int) -> dict[str, Any]:
    return drive_test.qualify(run, drive_named(site_named(site), serial), scratch, size)


@handles(EXPORT, at_site=True)
def export(
    run: Run, site: str, barcodes: list[str], shelf: str, wait: bool = True
) -> dict[str, Any]:
    return mail_slots.export(run, site_named(site), cartridges_named(barcodes), shelf, wait=wait)


@handles(IMPORT, at_site=True)
def import_all(run: Run, site: str, batch: str = "") -> dict[str, Any]:
    purchase_batches.checked_optional_name(batch)
    result = mail_slots.import_all(run, site_named(site))
    purchase_batches.assign_new_blanks(batch, result["new"])
    return result


@handles("look in mail slots", at_site=True)
def look_in_mail_slots(run: Run, site: str) -> dict[str, Any]:
    return {"returned": audit_reminders.take_in_awaited(site_named(site))}


@duty
def watch_requests() -> None:
    answering.close_orphans()
    for site in Site.objects.all():
        awaited = audit_reminders.reminders_at(site)
        if not backend_of(site).has_robot or not awaited.exists():
            continue
        if awaited.filter(state=RequestState.CONFIRMED).exists():
            submit_once("look in mail slots", site=site.name)
        else:
            submit_every(LOOK_EVERY, "look in mail slots", site=site.name)


@handles("replace site", at_site=True)
def replace_site_job(
    run: Run, site: str, stock: dict[str, Any], folder: str | None
) -> dict[str, Any]:
    destroyed, place = site_named(site), Path(folder) if folder else None
    written_off = sites.replace_site(run, destroyed, VirtualStock(**stock), place)
    return sites.site_summary(destroyed) | {"written_off": written_off}


@handles(site_status.CHECK, at_site=True)
def check_site(run: Run, site: str) -> dict[str, Any]:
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
    return sites.site_summary(site_named(site)) | {"preserved": preserved}


@handles("repack")
def repack_job(run: Run, cartridges: list[str]) -> dict[str, Any]:
    return repacking.repack(cartridges=cartridges)


@handles("release")
def release_job(run: Run, barcodes: list[str]) -> dict[str, Any]:
    return releasing.release(barcodes)


@handles("add blanks", at_site=True)
def add_blanks_job(
    run: Run,
    site: str,
    count: int,
    size: int | None = None,
    batch: str = "",
    generation: str | None = None,
) -> dict[str, Any]:
    purchase_batches.checked_optional_name(batch)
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
    return sites.site_summary(where) | {"added": added}


@handles("add site")
def add_site_job(run: Run, site: str, stock: dict[str, Any], folder: str | None) -> dict[str, Any]:
    if not (run.job.progress.get("added") and Site.objects.filter(name=site).exists()):
        with transaction.atomic():
            sites.add_site(site, VirtualStock(**stock), Path(folder) if folder else None)
            run.remember(added=True)
    return sites.site_summary(site_named(site))
