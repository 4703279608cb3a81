"""Records what a library holds: as it reads the barcodes, or as an operator registers them."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from preservation.catalogue.chunks import chunks
from preservation.catalogue.models import Cartridge, CartridgeState, Cleaner, Drive, Inventory, Site
from preservation.errors import Rejected, WrongUsage
from preservation.storage.backends.base import backend_of
from preservation.storage.ledger import missing_cartridges, purchase_batches
from preservation.storage.ledger.barcode_ranges import counted_barcodes
from preservation.tape.devices import Changer, SlotCounts
from preservation.tape.errors import LibraryOffline
from preservation.tape.generations import generation_of

_LEGIBLE = re.compile(r"[\w-]{1,32}", re.ASCII)


@dataclass(frozen=True)
class LibraryContents:
    """What one inventory of a library found."""

    cartridges: frozenset[str]
    cleaners: frozenset[str]
    in_mail_slots: frozenset[str]
    shelved: frozenset[str]  # as the catalogue had them just before: an operator may be at work
    drives: dict[str, str]  # by serial, the name of its generation if that is known
    slots: SlotCounts
    unreadable: int
    new: dict[str, int]  # the capacity of each cartridge that the site has not had before


def read_contents(site: Site, changer: Changer) -> LibraryContents:
    known = dict(site.cartridges.values_list("barcode", "shelf"))
    places, slots = changer.inventory(), changer.slots()
    legible = set(filter(_LEGIBLE.fullmatch, places))
    unreadable = max(len(places), slots.total - slots.free) - len(legible)
    unreadable -= sum(row.is_unknown and row.label in places for row in site.wrong_barcodes.all())
    if unreadable and not legible and site.cartridges.filter(files__gt=0, missing=False).exists():
        # If they were all marked missing, the whole site would be written again.
        raise LibraryOffline("its library cannot read the barcode of any cartridge")
    cleaners = frozenset(code for code in legible if code.startswith(Cleaner.PREFIX))
    new = sorted(legible - cleaners - known.keys())
    return LibraryContents(
        cartridges=frozenset(legible - cleaners),
        cleaners=cleaners,
        in_mail_slots=frozenset(changer.in_mail_slots()),
        shelved=frozenset(barcode for barcode, shelf in known.items() if shelf),
        drives={d.serial: d.generation.name if d.generation else "" for d in changer.drives()},
        slots=slots,
        unreadable=unreadable,
        new={barcode: changer.nominal_capacity(barcode) for barcode in new},
    )


@transaction.atomic
def note_contents(site: Site, contents: LibraryContents) -> None:
    drives = sorted(contents.drives.items())
    Drive.objects.bulk_create(
        [Drive(site=site, serial=serial, generation=kind) for serial, kind in drives],
        update_conflicts=True,
        unique_fields=["site", "serial"],
        update_fields=["generation"],
    )
    misplaced = _note_new(site, contents.new)
    _note_absences(site, contents)
    _note_reach(site, contents.slots.out_of_reach)
    _note_cleaners(site, contents.cleaners)
    facts = {
        "taken_at": timezone.now(),
        "slots": contents.slots.total,
        "free_slots": contents.slots.free,
        "unreadable": contents.unreadable,
        "misplaced": misplaced,
    }
    Inventory.objects.update_or_create(site=site, defaults=facts)


def _note_new(site: Site, new: dict[str, int]) -> dict[str, str]:
    """Record new cartridges. Return those that stay another site's, and are never mounted here.

    A blank moves once its own site has missed it: until then, two cartridges may share a barcode.
    """
    Cartridge.objects.bulk_create(
        [Cartridge(site=site, barcode=code, capacity=size) for code, size in new.items()],
        ignore_conflicts=True,
    )
    theirs = Cartridge.objects.exclude(site=site).in_bulk(new, field_name="barcode")
    for barcode in theirs:
        gone = Cartridge.objects.filter(Q(missing=True) | ~Q(shelf=""), barcode=barcode)
        if gone.filter(state=CartridgeState.BLANK).update(site=site, shelf=""):
            missing_cartridges.note_found(Cartridge.objects.filter(barcode=barcode))
    left = Cartridge.objects.filter(barcode__in=theirs).exclude(site=site)
    return dict(left.values_list("barcode", "site__name"))


def _note_absences(site: Site, contents: LibraryContents) -> None:
    """Record which cartridges are missing or back. One on a shelf or in a mail slot is not lost."""
    here = contents.cartridges | contents.in_mail_slots
    known = dict(site.cartridges.values_list("barcode", "missing"))
    for batch in chunks(sorted(barcode for barcode in here if known.get(barcode))):
        missing_cartridges.note_found(site.cartridges.filter(barcode__in=batch))
    for batch in chunks(sorted(known.keys() - here - contents.shelved)):
        missing_cartridges.note_missing(site.cartridges.filter(barcode__in=batch, shelf=""))
    if contents.slots.total:  # a standalone drive has none, and lists what is on its shelves
        for barcode in contents.shelved & contents.cartridges:
            site.cartridges.filter(barcode=barcode).update(shelf="")


def _note_reach(site: Site, out_of_reach: Collection[str]) -> None:
    site.cartridges.filter(out_of_reach=True).update(out_of_reach=False)
    for batch in chunks(sorted(out_of_reach)):
        site.cartridges.filter(barcode__in=batch).update(out_of_reach=True)


def _note_cleaners(site: Site, present: Collection[str]) -> None:
    Cleaner.objects.bulk_create(
        [Cleaner(site=site, barcode=barcode) for barcode in sorted(present)], ignore_conflicts=True
    )
    for barcode, missing in site.cleaners.values_list("barcode", "missing"):
        if missing == (barcode in present):
            # One that left and is back may be a new one with that barcode. A drive will tell.
            renewed = {"spent": False} if missing else {}
            site.cleaners.filter(barcode=barcode).update(missing=not missing, **renewed)


@transaction.atomic
def register(site: Site, barcodes: Iterable[str], batch: str = "") -> list[str]:
    """Record cartridges and return the new barcodes. Each counts as blank until it is mounted."""
    if backend_of(site).reads_barcodes:
        raise Rejected(
            f"The library at {site} reads barcodes itself. Put the cartridges in its mail slot, "
            f"and run `strongroom cartridge import {site}`."
        )
    new = []
    for barcode in counted_barcodes(barcodes):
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
