"""Reaching a site's library, and keeping the catalogue's view of it current."""

from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager

from django.db import transaction
from django.utils import timezone

from preservation.catalogue.models import Cartridge, Drive, Site
from preservation.config.current import in_home
from preservation.errors import Unfinished, WrongUsage
from preservation.tape.devices import Changer
from preservation.tape.errors import LibraryOffline
from preservation.tape.virtual.library import VirtualLibrary


class SiteOffline(Unfinished):
    def __init__(self, site: Site, cause: LibraryOffline) -> None:
        super().__init__(
            f"The site {site} is offline: {cause}. Nothing there is written off; "
            "try again when it is back."
        )


def site_named(name: str) -> Site:
    if site := Site.objects.filter(name=name).first():
        return site
    known = ", ".join(Site.objects.values_list("name", flat=True))
    raise WrongUsage(f"There is no site {name!r}. The sites are: {known}.")


def cartridges_named(barcodes: Iterable[str]) -> list[Cartridge]:
    wanted = list(dict.fromkeys(barcode.strip().upper() for barcode in barcodes))
    found = Cartridge.objects.select_related("site").in_bulk(wanted, field_name="barcode")
    if unknown := [barcode for barcode in wanted if barcode not in found]:
        raise WrongUsage(
            f"There is no cartridge {unknown[0]!r}. `strongroom cartridge list` names them."
        )
    return [found[barcode] for barcode in wanted]


@contextmanager
def library_at(site: Site) -> Iterator[Changer]:
    row = Site.objects.filter(pk=site.pk)
    try:
        with closing(VirtualLibrary(in_home(site.library["path"]))) as changer:
            if row.exclude(offline_since=None).exists():
                row.update(offline_since=None)
            yield changer
    except LibraryOffline as cause:
        row.filter(offline_since=None).update(offline_since=timezone.now())
        raise SiteOffline(site, cause) from cause


def take_inventory(site: Site) -> None:
    """Note new drives and cartridges, and those that have gone or come back.

    A new cartridge counts as blank until it is mounted: nothing is written without that check.
    """
    with library_at(site) as changer:
        present = changer.inventory().keys()
        serials = {drive.serial for drive in changer.drives()}
        known = dict(site.cartridges.values_list("barcode", "missing"))
        new = [
            Cartridge(site=site, barcode=barcode, capacity=changer.nominal_capacity(barcode))
            for barcode in sorted(present - known.keys())
        ]
    with transaction.atomic():
        Cartridge.objects.bulk_create(new, ignore_conflicts=True)
        Drive.objects.bulk_create(
            [Drive(site=site, serial=serial) for serial in sorted(serials)], ignore_conflicts=True
        )
        for barcode, missing in known.items():
            if missing == (barcode in present):
                site.cartridges.filter(barcode=barcode).update(missing=not missing)
