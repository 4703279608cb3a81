"""Storage work that a person asks for, and leaves to a worker.

Each `ask_…` refuses at once what it can tell is wrong. The job checks again when it runs.
"""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from preservation.catalogue.models import Cartridge, CartridgeSet, Drive, Job, JobState, Site, User
from preservation.config.addresses import require_folder, require_library_folder
from preservation.errors import Rejected, WrongUsage
from preservation.jobs.control import ask_for
from preservation.jobs.queue import submit
from preservation.storage.backends import virtual
from preservation.storage.backends.device_addresses import DeviceAddresses
from preservation.storage.backends.virtual import VirtualStock
from preservation.storage.handling.shelves import shelf_named
from preservation.storage.ledger import purchase_batches
from preservation.storage.ledger.cartridge_states import IN_USE
from preservation.storage.ledger.purchase_batches import checked_optional_name
from preservation.storage.ledger.stale_catalogue import require_current
from preservation.storage.operations import release as releasing
from preservation.storage.operations import sites
from preservation.storage.operations.connect_library import require_connectable
from preservation.storage.operations.drive_test import USUAL_SIZE, scratch_named
from preservation.storage.operations.labelling import unused_named
from preservation.storage.operations.mail_slots import require_mail_slots
from preservation.storage.retirement import erasing
from preservation.units import TIB, format_size

EXPORT, IMPORT = "export cartridges", "import cartridges"

LARGEST_CARTRIDGE = 64 * TIB  # so that the sum over a full library fits the database


def ask_to_flush(user: User) -> Job:
    """One that is already running would miss what has come in since it began."""
    waiting = Job.objects.filter(kind="flush", arguments={}, state=JobState.QUEUED)
    return waiting.first() or submit("flush", owner=user)


def ask_to_repack(user: User, cartridge_set: CartridgeSet) -> Job:
    require_current("Repacking")
    if not (members := [*map(str, cartridge_set.cartridges.filter(state__in=IN_USE))]):
        raise Rejected("No cartridge of this set is in use, so there is nothing to repack.")
    return ask_for("repack", user, cartridges=members if cartridge_set.formation else members[:1])


def ask_to_erase(user: User, cartridge: Cartridge, confirmation: str, long: bool = False) -> Job:
    if not erasing.erasable([cartridge.barcode], long=long):
        raise Rejected(f"{cartridge} is already blank.")
    _require_typed(cartridge.barcode, confirmation)
    return ask_for("erase", user, barcodes=[cartridge.barcode], long=long)


def ask_to_release(user: User, cartridge: Cartridge, confirmation: str) -> Job:
    if not releasing.releasable([cartridge.barcode]):
        raise Rejected(f"{cartridge} is already released.")
    _require_typed(cartridge.barcode, confirmation)
    return ask_for("release", user, barcodes=[cartridge.barcode])


def ask_to_adopt(user: User, site: Site) -> Job:
    return ask_for("adopt", user, sites=[site.name])


def ask_for_blanks(user: User, site: Site, count: int, *, batch: str = "") -> Job:
    virtual.require_blanks_fit(site, count)
    return ask_for(
        "add blanks",
        user,
        site=site.name,
        count=count,
        batch=purchase_batches.checked_optional_name(batch),
    )


def ask_to_add_site(user: User, name: str, stock: VirtualStock, folder: str) -> Job:
    sites.require_free_name(name)
    return ask_for("add site", user, site=name, **_library(stock, folder))


def ask_to_replace_site(
    user: User, site: Site, stock: VirtualStock, folder: str, confirmation: str
) -> Job:
    _require_typed(site.name, confirmation)
    sites.require_destroyed(site)
    return ask_for("replace site", user, site=site.name, **_library(stock, folder))


def ask_to_replace_library(
    user: User, site: Site, wiring: DeviceAddresses, confirmation: str
) -> Job:
    """Like `ask_to_replace_site`, onto a real library."""
    _require_typed(site.name, confirmation)
    sites.require_destroyed(site)
    return ask_for("equip anew", user, site=site.name, wiring=asdict(wiring))


def _require_typed(name: str, confirmation: str) -> None:
    if confirmation.strip().casefold() != name.casefold():
        raise Rejected(f"Nothing was changed. Type {name} to confirm.")


def _library(stock: VirtualStock, folder: str) -> dict[str, Any]:
    if (stock.cartridge_size or 0) > LARGEST_CARTRIDGE:
        raise WrongUsage(f"A cartridge can hold at most {format_size(LARGEST_CARTRIDGE)}.")
    require_folder(folder)
    require_library_folder(Path(folder))
    if folder and not Path(folder).is_absolute():
        raise WrongUsage("Give the folder's whole path on the server, beginning with /.")
    return {"stock": asdict(stock), "folder": folder or None}


def ask_to_discover(user: User, portals: Sequence[str], site: Site | None = None) -> Job:
    where = {"site": site.name} if site else {}
    return ask_for("discover", user, portals=list(portals), **where)


def ask_to_add_library(user: User, name: str, wiring: DeviceAddresses) -> Job:
    require_connectable(name)
    return ask_for("add library", user, site=name, wiring=asdict(wiring))


def ask_for_inventory(user: User, site: Site) -> Job:
    return ask_for("take inventory", user, site=site.name)


def ask_to_label(user: User, site: Site, barcodes: Sequence[str] = (), batch: str = "") -> Job:
    chosen = [cartridge.barcode for cartridge in unused_named(site, barcodes)]
    return ask_for(
        "label", user, site=site.name, barcodes=chosen, batch=checked_optional_name(batch)
    )


def ask_to_clean(user: User, drive: Drive) -> Job:
    return ask_for("clean drive", user, site=drive.site.name, serial=drive.serial)


def ask_to_test(user: User, drive: Drive, scratch: str, size: int = USUAL_SIZE) -> Job:
    site, barcode = drive.site, scratch_named(drive.site, scratch).barcode
    return ask_for(
        "test drive", user, site=site.name, serial=drive.serial, scratch=barcode, size=size
    )


def ask_to_export(user: User, cartridges: Sequence[Cartridge], shelf: str) -> Job:
    return ask_for(EXPORT, user, **export_order(cartridges, shelf))


def ask_to_import(user: User, site: Site, batch: str = "") -> Job:
    require_mail_slots(site)
    return ask_for(IMPORT, user, site=site.name, batch=checked_optional_name(batch))


def export_order(cartridges: Sequence[Cartridge], shelf: str) -> dict[str, Any]:
    """The arguments of an export job."""
    if len(sites := {cartridge.site for cartridge in cartridges}) != 1:
        raise WrongUsage("Name at least one cartridge, and those of only one site at a time.")
    require_mail_slots(site := sites.pop())
    barcodes = [cartridge.barcode for cartridge in cartridges]
    return {"site": site.name, "barcodes": barcodes, "shelf": shelf_named(shelf)}
