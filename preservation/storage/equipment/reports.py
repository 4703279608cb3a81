"""Keeping what drives report of each mount."""

from dataclasses import asdict, fields

from django.db import transaction

from preservation.catalogue.models import Mount, Site
from preservation.tape.devices import DriveReport


def record(site: Site, serial: str, barcode: str, report: DriveReport) -> None:
    """A cartridge that is not the site's, such as one that a person left in, has no history."""
    if cartridge := site.cartridges.filter(barcode=barcode).first():
        Mount.objects.create(
            drive=site.drives.filter(serial=serial).first(),
            cartridge=cartridge,
            **asdict(report) | {"alerts": sorted(report.alerts)},
        )


@transaction.atomic
def record_more(site: Site, serial: str, barcode: str, report: DriveReport) -> None:
    """Add to the drive's latest mount, which gets a new row, as it has a new end."""
    latest = Mount.objects.filter(drive__site=site, drive__serial=serial).last()
    if latest and latest.cartridge.barcode == barcode:
        so_far = {each.name: getattr(latest, each.name) for each in fields(report)}
        so_far["alerts"] = frozenset(latest.alerts)
        report += DriveReport(**so_far)
        latest.delete()
    record(site, serial, barcode, report)
