"""Keeping what drives report of each mount."""

from preservation.catalogue.models import Mount, Site
from preservation.tape.devices import DriveReport


def record(site: Site, serial: str, barcode: str, report: DriveReport) -> None:
    """A cartridge that is not the site's, such as one that a person left in, has no history."""
    if cartridge := site.cartridges.filter(barcode=barcode).first():
        Mount.objects.create(
            drive=site.drives.filter(serial=serial).first(),
            cartridge=cartridge,
            soft_errors=report.soft_errors,
            retries=report.retries,
            hard_errors=report.hard_errors,
            alerts=sorted(report.alerts),
        )
