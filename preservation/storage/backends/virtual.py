"""A site whose library is a folder. It makes its own drives, and blanks with new barcodes."""

import re
from contextlib import closing
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from string import ascii_uppercase

from django.db.models import Max, QuerySet

from preservation.catalogue.models import Cartridge, CartridgeState, Site
from preservation.config.current import home, in_home
from preservation.errors import Rejected, WrongUsage
from preservation.storage.backends.base import Backend, CannotMakeBlanks, backend_of
from preservation.storage.backends.libraries import take_inventory
from preservation.storage.ledger import generations
from preservation.tape.generations import Generation, drive_for, generation_named, generation_of
from preservation.tape.virtual.cartridge import VirtualCartridge
from preservation.tape.virtual.library import VirtualLibrary
from preservation.units import KIB, format_size

SMALLEST_CARTRIDGE = 64 * KIB
MOST_CARTRIDGES = 99_999
MOST_DRIVES = 99
_SERIAL = 6  # the characters of a barcode, before its generation


@dataclass(frozen=True)
class VirtualStock:
    """The cartridges and drives with which a virtual library is made."""

    cartridges: int = 100
    cartridge_size: int | None = None
    drives: int | None = None
    generation: str = generations.DEFAULT_GENERATION

    def __post_init__(self) -> None:
        generation_named(self.generation)
        if self.cartridge_size is not None and self.cartridge_size < SMALLEST_CARTRIDGE:
            raise WrongUsage(f"A cartridge must hold at least {format_size(SMALLEST_CARTRIDGE)}.")
        if not 0 <= self.cartridges <= MOST_CARTRIDGES:
            raise WrongUsage(f"A site can have from 0 to {MOST_CARTRIDGES:,} cartridges.")
        if self.drives is not None and not 1 <= self.drives <= MOST_DRIVES:
            raise WrongUsage(f"A site can have from 1 to {MOST_DRIVES} drives.")


class VirtualBackend(Backend):
    """A site whose cartridges are folders of numbered files."""

    kind, title, cartridge_noun = "virtual", "Virtual library", "virtual cartridge"
    has_robot = is_quick_to_probe = erases_by_deleting = True
    makes_blanks = adds_slots = knows_capacity = True

    def open(self) -> VirtualLibrary:
        return VirtualLibrary(in_home(self.path))

    def require_writable(self) -> None:
        self.open().require_writable()

    def move_to_this_host(self, folder: Path | None) -> None:
        if folder:
            self.site.library |= virtual_at(folder)
            self.path = self.site.library["path"]
        site, place = self.site, in_home(self.path)
        if (place / "cartridges").is_dir():
            return
        if site.cartridges.filter(missing=False).exclude(state=CartridgeState.BLANK).exists():
            raise Rejected(
                f"There is no library at {place}. Move the library of {site} there, "
                "or name its folder with --path."
            )
        VirtualLibrary.create(place, site.drives.count() or 1)  # blanks are not worth carrying
        for blank in site.cartridges.filter(missing=False, shelf=""):
            VirtualCartridge.create(place / "cartridges" / blank.barcode, blank.capacity)

    def require_up_to_date(self, written: QuerySet[Cartridge]) -> None:
        for barcode, files in written.values_list("barcode", "files"):
            if len(VirtualCartridge(in_home(self.path) / "cartridges" / barcode).files) < files:
                raise Rejected(
                    f"This is an old copy of the library of {self.site}: "
                    f"{barcode} has been written since."
                )

    def how_to_add_blanks(self) -> str:
        return f"with `strongroom site add-blanks {self.site} N`"

    def blank_size(self, generation: Generation) -> int:
        # The site's cartridges may be small, and new ones are then small in proportion.
        newest_last = self.site.cartridges.order_by("pk")
        model = (
            newest_last.filter(generations.of_generation(generation)).last() or newest_last.last()
        )
        if not (model and (kind := generation_of(model.barcode))):
            return generation.capacity
        return max(SMALLEST_CARTRIDGE, model.capacity * generation.capacity // kind.capacity)

    def add_blanks(
        self, count: int, size: int | None = None, generation: Generation | None = None
    ) -> list[str]:
        require_blanks_fit(self.site, count, size)
        take_inventory(self.site)
        generation = generation or generations.usual_generation(self.site)
        serials = _next_serials(self.site, generation, count)
        with closing(self.open()) as library:
            library.add_blanks(serials, generation, size or self.blank_size(generation))
        take_inventory(self.site)
        return [serial + generation.suffixes[0] for serial in serials]

    def add_drives(self, count: int, medium: Generation) -> None:
        with closing(self.open()) as library:
            library.add_drives(count, drive_for(medium))
        take_inventory(self.site)


def virtual_at(folder: Path) -> dict[str, str]:
    """Return the `Site.library` for that folder. A library within the home moves with the home."""
    place, inside = folder.resolve(), home().path.resolve()
    path = place.relative_to(inside) if place.is_relative_to(inside) else place
    return {"kind": VirtualBackend.kind, "path": str(path)}


def default_library(name: str) -> dict[str, str]:
    """Return the `Site.library` for the folder in the home that is named after the site."""
    return {"kind": VirtualBackend.kind, "path": f"libraries/{name}"}


def build_library(site: Site, stock: VirtualStock, drives: int, prefix: str) -> None:
    """Make the site's library. Blanks that an interrupted attempt left in the folder are kept."""
    serials = _serials(prefix, 1, stock.cartridges)
    generation = generation_named(stock.generation)
    library = VirtualLibrary.create(in_home(site.library["path"]), drives=0)
    library.add_drives(stock.drives or drives, drive_for(generation))
    there = {barcode[:_SERIAL] for barcode in library.inventory()}
    new = [serial for serial in serials if serial not in there]
    library.add_blanks(new, generation, stock.cartridge_size or 0)
    take_inventory(site)


def require_blanks_fit(site: Site, count: int, size: int | None = None) -> None:
    """Refuse to make that many blanks of that size, if the site or the limits forbid it."""
    if count < 1:
        raise WrongUsage(f"Add at least one cartridge, not {count}.")
    VirtualStock(count, size)
    if not (backend := backend_of(site)).makes_blanks:
        raise CannotMakeBlanks(backend)


def unused_prefix(name: str) -> str:
    """Return two letters with which no barcode begins, for a new series of barcodes."""
    # Sites made by `init` use one letter, and their barcodes may be unknown after a recovery.
    taken = {barcode[:2] for barcode in Cartridge.objects.values_list("barcode", flat=True)}
    initials = sorted(ascii_uppercase, key=lambda letter: letter != name[0].upper())
    return next(p for p in map("".join, product(initials, ascii_uppercase)) if p not in taken)


def _next_serials(site: Site, generation: Generation, count: int) -> list[str]:
    # Each generation has its own series from 1, since a recovery takes a gap in one for a loss.
    present = site.cartridges.filter(generations.of_generation(generation), missing=False)
    latest = present.filter(barcode__regex=r"^[A-Z]{1,2}[0-9]{4}").order_by("pk").last()
    prefix = re.split(r"\d", latest.barcode)[0] if latest else unused_prefix(site.name)
    series = Cartridge.objects.filter(barcode__regex=rf"^{prefix}[0-9]{{{_SERIAL - len(prefix)}}}")
    highest = series.aggregate(last=Max("barcode"))["last"]
    return _serials(prefix, int(highest[len(prefix) : _SERIAL]) + 1 if highest else 1, count)


def _serials(prefix: str, first: int, count: int) -> list[str]:
    digits = _SERIAL - len(prefix)
    if count > (left := 10**digits - first):
        raise WrongUsage(f"This library has barcodes for only {left:,} more cartridges.")
    return [f"{prefix}{number:0{digits}}" for number in range(first, first + count)]
