"""Handling that a person asks for, and leaves to the worker beside the library."""

from collections.abc import Sequence
from typing import Any

from preservation.catalogue.models import Cartridge, Job, Site, User
from preservation.errors import WrongUsage
from preservation.jobs.control import ask_for
from preservation.storage.handling.mail_slots import require_mail_slots
from preservation.storage.handling.shelves import shelf_named
from preservation.storage.purchase_batches import checked_choice

EXPORT, IMPORT = "export cartridges", "import cartridges"


def ask_to_export(user: User, cartridges: Sequence[Cartridge], shelf: str) -> Job:
    return ask_for(EXPORT, user, **export_order(cartridges, shelf))


def ask_to_import(user: User, site: Site, batch: str = "") -> Job:
    require_mail_slots(site)
    return ask_for(IMPORT, user, site=site.name, batch=checked_choice(batch))


def export_order(cartridges: Sequence[Cartridge], shelf: str) -> dict[str, Any]:
    """The arguments of an export job."""
    if len(sites := {cartridge.site for cartridge in cartridges}) != 1:
        raise WrongUsage("Name at least one cartridge, and those of only one site at a time.")
    require_mail_slots(site := sites.pop())
    barcodes = [cartridge.barcode for cartridge in cartridges]
    return {"site": site.name, "barcodes": barcodes, "shelf": shelf_named(shelf)}
