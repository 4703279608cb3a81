"""Tells a write when a recall has waited so long for its drives that it should give them up."""

import time
from collections.abc import Collection

from preservation.catalogue.models import Site
from preservation.config.current import options
from preservation.jobs import leases
from preservation.storage.drives.drive_queue import Purpose, waiting_prefix
from preservation.tape.drive_scheduler.requests import Priority
from preservation.tape.held_drives import HeldDrives


def is_overdue_for(site: Site, deck: HeldDrives, barcodes: Collection[str]) -> bool:
    """Return whether a recall has waited `max_wait` for these drives or cartridges."""
    latest = time.time() - options().scheduler.limits.max_wait
    serials = [drive.serial for drive in deck.drives]
    return any(
        asked.get("haste") == Priority.URGENT.name
        and asked["since"] <= latest
        and _could_use(asked, serials, barcodes)
        for asked in (lease.purpose for lease in leases.beginning_with(waiting_prefix(site)))
    )


def _could_use(asked: Purpose, serials: Collection[str], barcodes: Collection[str]) -> bool:
    wanted = {*asked["cartridges"]}
    if not wanted.isdisjoint(barcodes):
        return True
    is_suited = not {*asked.get("among", serials)}.isdisjoint(serials)
    return is_suited and not leases.taken([f"cartridge {barcode}" for barcode in wanted])
