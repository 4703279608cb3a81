"""Records where cartridges are kept while they are out of their library, and so not lost."""

from collections.abc import Collection, Iterable

from django.db import transaction
from django.db.models import Q

from preservation.catalogue.models import Cartridge, CartridgeState, Site
from preservation.errors import Rejected, WrongUsage
from preservation.storage.backends import backend_of, backend_where
from preservation.storage.ledger import missing_cartridges

LONGEST_SHELF = 200

# Conditions on cartridges. Where each is fetched by hand anyway, its shelf is only a note.
BY_HAND = backend_where(lambda backend: backend.is_loaded_by_hand, via="site__")
OUT = ~Q(shelf="") & Q(missing=False) & ~BY_HAND


def out_among(site: Site, barcodes: Collection[str]) -> set[str]:
    return {*site.cartridges.filter(OUT).values_list("barcode", flat=True)} & {*barcodes}


def place_of(cartridge: Cartridge) -> str:
    if cartridge.missing:
        return "unknown"
    by_hand = backend_of(cartridge.site).is_loaded_by_hand
    return cartridge.shelf or ("by the drive" if by_hand else "library")


def shelf_named(given: str) -> str:
    shelf = " ".join(given.split())
    if not shelf or len(shelf) > LONGEST_SHELF or not shelf.isprintable():
        raise WrongUsage(f"Name the shelf in 1 to {LONGEST_SHELF} printable characters.")
    return shelf


@transaction.atomic
def shelve(cartridges: Iterable[Cartridge], shelf: str) -> None:
    """Record the shelf of cartridges that were taken out or moved by hand. No robot is used."""
    shelf = shelf_named(shelf)
    for cartridge in cartridges:
        if cartridge.state == CartridgeState.WRITTEN_OFF:
            raise Rejected(f"{cartridge} was written off with its site, so it has no shelf.")
        missing_cartridges.note_found(Cartridge.objects.filter(pk=cartridge.pk))
        cartridge.shelf, cartridge.missing = shelf, False
        cartridge.save(update_fields=["shelf"])


@transaction.atomic
def declare_lost(cartridges: Iterable[Cartridge]) -> None:
    """Record that cartridges cannot be found, so that what they held is rebuilt.

    A mistaken report does no harm: a rebuild begins with an inventory, which undoes it.
    """
    for cartridge in cartridges:
        missing_cartridges.note_missing(Cartridge.objects.filter(pk=cartridge.pk))
        cartridge.refresh_from_db()


def note_returned(site: Site, seen: Collection[str]) -> set[str]:
    """Clear the shelf of cartridges that the library has just shown. Return those that were out."""
    back = out_among(site, seen)
    for barcode in sorted(back):
        site.cartridges.filter(barcode=barcode).update(shelf="")
    return back
