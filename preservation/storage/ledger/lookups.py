"""Finds the site, cartridge or drive that a person has named, or says that there is none."""

from collections.abc import Iterable

from preservation.catalogue.models import Cartridge, Drive, Site
from preservation.errors import WrongUsage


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


def drive_named(site: Site, serial: str) -> Drive:
    if drive := site.drives.filter(serial__iexact=serial).first():
        return drive
    raise WrongUsage(f"{site} has no drive {serial!r}. `strongroom drive list` names them.")
