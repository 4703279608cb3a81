"""Making virtual libraries, and filling them with blanks whose barcodes are new to the archive."""

import re
from contextlib import closing
from dataclasses import dataclass
from itertools import product
from string import ascii_uppercase

from django.db.models import Max

from preservation.catalogue.models import Cartridge, Site
from preservation.config.current import in_home
from preservation.errors import Rejected, WrongUsage
from preservation.storage.backends.libraries import STANDALONE, is_virtual, take_inventory
from preservation.storage.ledger.generations import USUAL, of_generation, usual_generation
from preservation.tape.generations import Generation, drive_for, generation_named, generation_of
from preservation.tape.virtual.library import VirtualLibrary
from preservation.units import KIB, format_size

SMALLEST_CARTRIDGE = 64 * KIB
MOST_CARTRIDGES = 99_999
MOST_DRIVES = 99
_SERIAL = 6  # the characters of a barcode, before its generation


@dataclass(frozen=True)
class Stock:
    """What a virtual library is given."""

    cartridges: int = 100
    cartridge_size: int | None = None
    drives: int | None = None
    generation: str = USUAL

    def __post_init__(self) -> None:
        generation_named(self.generation)
        if self.cartridge_size is not None and self.cartridge_size < SMALLEST_CARTRIDGE:
            raise WrongUsage(f"A cartridge must hold at least {format_size(SMALLEST_CARTRIDGE)}.")
        if not 0 <= self.cartridges <= MOST_CARTRIDGES:
            raise WrongUsage(f"A site can have from 0 to {MOST_CARTRIDGES:,} cartridges.")
        if self.drives is not None and not 1 <= self.drives <= MOST_DRIVES:
            raise WrongUsage(f"A site can have from 1 to {MOST_DRIVES} drives.")


def build_library(site: Site, stock: Stock, drives: int, prefix: str) -> None:
    """Blanks that an interrupted attempt left in the folder are kept."""
    serials = _serials(prefix, 1, stock.cartridges)
    generation = generation_named(stock.generation)
    library = VirtualLibrary.create(in_home(site.library["path"]), drives=0)
    library.add_drives(stock.drives or drives, drive_for(generation))
    there = {barcode[:_SERIAL] for barcode in library.inventory()}
    new = [serial for serial in serials if serial not in there]
    library.add_blanks(new, generation, stock.cartridge_size or 0)
    take_inventory(site)


def how_to_add_blanks(site: Site) -> str:
    """The words that follow "add blank cartridges"."""
    if is_virtual(site):
        return f"with `strongroom site add-blanks {site} N`"
    if site.library["kind"] == STANDALONE:
        return f"with `strongroom library label {site} BARCODE...`"
    return "to the library, by a magazine or the mail slot"


def require_blanks_fit(site: Site, count: int, size: int | None = None) -> None:
    if count < 1:
        raise WrongUsage(f"Add at least one cartridge, not {count}.")
    Stock(count, size)
    if not is_virtual(site):
        raise Rejected(
            f"The library at {site} is not virtual. Add blank cartridges {how_to_add_blanks(site)}."
        )


def blank_size(site: Site, generation: Generation) -> int:
    """A virtual library's cartridges may be small, and new ones are then small in proportion."""
    newest_last = site.cartridges.order_by("pk")
    model = newest_last.filter(of_generation(generation)).last() or newest_last.last()
    if not (is_virtual(site) and model and (kind := generation_of(model.barcode))):
        return generation.capacity
    return max(SMALLEST_CARTRIDGE, model.capacity * generation.capacity // kind.capacity)


def add_drives(site: Site, count: int, medium: Generation) -> None:
    """To a virtual library."""
    with closing(VirtualLibrary(in_home(site.library["path"]))) as library:
        library.add_drives(count, drive_for(medium))
    take_inventory(site)


def add_blanks(
    site: Site, count: int, size: int | None = None, generation: Generation | None = None
) -> list[str]:
    """Returns the new barcodes. The blanks are like the site's others, unless told.

    Each generation has its own series from 1, as a recovery takes a gap in one for a loss.
    """
    require_blanks_fit(site, count, size)
    take_inventory(site)
    generation = generation or usual_generation(site)
    present = site.cartridges.filter(of_generation(generation), missing=False)
    latest = present.filter(barcode__regex=r"^[A-Z]{1,2}[0-9]{4}").order_by("pk").last()
    prefix = re.split(r"\d", latest.barcode)[0] if latest else unused_prefix(site.name)
    series = Cartridge.objects.filter(barcode__regex=rf"^{prefix}[0-9]{{{_SERIAL - len(prefix)}}}")
    highest = series.aggregate(last=Max("barcode"))["last"]
    serials = _serials(prefix, int(highest[len(prefix) : _SERIAL]) + 1 if highest else 1, count)
    with closing(VirtualLibrary(in_home(site.library["path"]))) as library:
        library.add_blanks(serials, generation, size or blank_size(site, generation))
    take_inventory(site)
    return [serial + generation.suffixes[0] for serial in serials]


def unused_prefix(name: str) -> str:
    """Two letters, where a founding site has one: its barcodes may be unknown after a recovery."""
    taken = {barcode[:2] for barcode in Cartridge.objects.values_list("barcode", flat=True)}
    initials = sorted(ascii_uppercase, key=lambda letter: letter != name[0].upper())
    return next(p for p in map("".join, product(initials, ascii_uppercase)) if p not in taken)


def _serials(prefix: str, first: int, count: int) -> list[str]:
    digits = _SERIAL - len(prefix)
    if count > (left := 10**digits - first):
        raise WrongUsage(f"This library has barcodes for only {left:,} more cartridges.")
    return [f"{prefix}{number:0{digits}}" for number in range(first, first + count)]
