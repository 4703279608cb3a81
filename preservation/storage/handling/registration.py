"""Registers cartridges at a site that cannot read their barcodes."""

import re
from collections.abc import Iterable

from django.db import transaction

from preservation.catalogue.models import Cartridge, Cleaner, Site
from preservation.errors import Rejected, WrongUsage
from preservation.storage.backends import backend_of
from preservation.storage.ledger import purchase_batches
from preservation.tape.generations import generation_of


@transaction.atomic
def register(site: Site, barcodes: Iterable[str], batch: str = "") -> list[str]:
    """Record cartridges and return the new barcodes. Each counts as blank until it is mounted."""
    if backend_of(site).reads_barcodes:
        raise Rejected(
            f"The library at {site} reads barcodes itself. Put the cartridges in its mail slot, "
            f"and run `strongroom cartridge import {site}`."
        )
    new = []
    for barcode in dict.fromkeys(given.strip().upper() for given in barcodes):
        generation = generation_of(barcode)
        if barcode.startswith(Cleaner.PREFIX):
            raise WrongUsage(f"{barcode} is a cleaning cartridge, which holds no data.")
        if not generation or not re.fullmatch(r"[A-Z0-9]{8}", barcode):
            raise WrongUsage(
                f"{barcode!r} is not an LTO barcode: six letters or digits and then the "
                "generation, as in ABC001L9."
            )
        cartridge, is_new = Cartridge.objects.get_or_create(
            barcode=barcode, defaults={"site": site, "capacity": generation.capacity}
        )
        if cartridge.site != site:
            raise Rejected(f"{barcode} belongs to the site {cartridge.site}.")
        if is_new:
            new.append(barcode)
    purchase_batches.assign_new_blanks(batch, new)
    return new
