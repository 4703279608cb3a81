"""How each library and drive stands, as the catalogue last saw it. No device is asked."""

from typing import Any

from preservation.catalogue import times
from preservation.catalogue.models import CartridgeState, Drive, Inventory, Site
from preservation.storage.backends import backend_of
from preservation.storage.ledger.blank_stock import blanks_at
from preservation.storage.operations.sites import site_summary
from preservation.tape.alerts import BLAMES_CARTRIDGE, WANTS_CLEANING, describe


def library_summary(site: Site) -> dict[str, Any]:
    """Fit to be a job's result, so its times are text."""
    inventory = Inventory.objects.filter(site=site).first() or Inventory(unreadable=0)
    present = site.cartridges.filter(missing=False)
    gone = site.cartridges.filter(missing=True, files__gt=0).exclude(
        state__in=(CartridgeState.WRITTEN_OFF, CartridgeState.RETIRED, CartridgeState.RELEASED)
    )
    return site_summary(site) | {
        "offline_since": site.offline_since and site.offline_since.isoformat(),
        "taken_at": inventory.taken_at and inventory.taken_at.isoformat(),
        "addresses": backend_of(site).drive_addresses,
        "serials": [drive.serial for drive in site.drives.all()],
        "slots": inventory.slots,
        "free_slots": inventory.free_slots,
        "labelled": blanks_at(site).filter(used__gt=0).count(),
        "foreign": [each.barcode for each in present.filter(state=CartridgeState.FOREIGN)],
        "missing": [each.barcode for each in gone],
        "out_of_reach": [each.barcode for each in present.filter(out_of_reach=True)],
        "unreadable": inventory.unreadable,
        "misplaced": inventory.misplaced,
        "cleaners": list(site.cleaners.filter(missing=False).values("barcode", "uses", "spent")),
    }


def drive_summary(drive: Drive) -> dict[str, Any]:
    """The flags are those of its latest mount, less any call for a cleaning that it has had."""
    mount, cleaning = drive.mounts.last(), drive.cleanings.last()
    flags = set(mount.alerts if mount else ()) - BLAMES_CARTRIDGE
    if mount and cleaning and mount.ended_at < cleaning.at <= times.horizon():
        flags -= WANTS_CLEANING
    return {
        "id": drive.pk,
        "site": drive.site.name,
        "serial": drive.serial,
        "generation": drive.generation or None,
        "compresses": drive.compresses,
        "encryption": drive.encryption or None,
        "in_service": drive.in_service,
        "note": drive.note,
        "cleaned_at": cleaning and cleaning.at,
        "wants_cleaning": bool(flags & WANTS_CLEANING),
        "alerts": [describe(flag) for flag in sorted(flags)],
    }
