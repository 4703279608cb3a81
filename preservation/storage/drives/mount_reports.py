"""Records what a drive reports of each mount: errors, the cartridge's kind, and encryption."""

from contextlib import suppress
from dataclasses import asdict, fields

from django.db import transaction
from django.db.models import Q

from preservation.catalogue.models import Mount, Site
from preservation.tape.devices import Changer, DriveReport, Encryption, QueryableDrive, TapeDrive
from preservation.tape.errors import Inaccessible, TapeError
from preservation.tape.generations import generation_of, takes_medium

_ENCRYPTING = (Encryption.ON, Encryption.LIBRARY)


def record(site: Site, serial: str, barcode: str, report: DriveReport) -> None:
    """Record a mount, unless the cartridge is not the site's, such as one left in by a person."""
    if cartridge := site.cartridges.filter(barcode=barcode).first():
        Mount.objects.create(
            drive=site.drives.filter(serial=serial).first(),
            cartridge=cartridge,
            **asdict(report) | {"alerts": sorted(report.alerts)},
        )


@transaction.atomic
def record_more(site: Site, serial: str, barcode: str, report: DriveReport) -> None:
    """Add a report to the drive's latest mount, which gets a new row since it has a new end."""
    latest = Mount.objects.filter(drive__site=site, drive__serial=serial).last()
    if latest and latest.cartridge.barcode == barcode:
        so_far = {each.name: getattr(latest, each.name) for each in fields(report)}
        so_far["alerts"] = frozenset(latest.alerts)
        report += DriveReport(**so_far)
        latest.delete()
    record(site, serial, barcode, report)


def take_report(site: Site, drive: TapeDrive, barcode: str, is_first: bool) -> None:
    """Ask the drive for its report, and record it. `is_first` means the first since the load."""
    report = DriveReport()
    with suppress(TapeError):  # a drive that cannot report must not fail the work that it did
        report = drive.report()
        note_modes(site, drive, barcode, has_written=report.bytes_written > 0)
    if is_first:
        record(site, drive.serial, barcode, report)
    elif report != DriveReport():
        record_more(site, drive.serial, barcode, report)


def unload(site: Site, changer: Changer, drive: TapeDrive) -> None:
    """Empty a drive of what an earlier use left in it, if anything."""
    for barcode, serial in changer.inventory().items():
        if serial == drive.serial:
            take_report(site, drive, barcode, is_first=False)
            changer.unload(drive)


def note_medium(site: Site, drive: TapeDrive, barcode: str, *, writing: bool) -> None:
    """Learn a loaded cartridge's generation and capacity, if its barcode does not name them.

    A blank is asked at each load, since its barcode may have been put on another cartridge.
    Raises Inaccessible if it was loaded for `writing`, and turns out to be too old for that.
    """
    if generation_of(barcode) or not isinstance(drive, QueryableDrive):
        return
    row = site.cartridges.filter(Q(generation="") | Q(files=0), barcode=barcode)
    if row.exists() and (kind := drive.medium_kind()).capacity:
        name = kind.generation.name if kind.generation else ""
        row.update(generation=name, capacity=kind.capacity)
        if writing and not takes_medium(drive.generation, kind.generation, writing=True):
            raise Inaccessible(barcode, f"is {name}, which the drive {drive.serial} does not write")


def note_modes(site: Site, drive: TapeDrive, barcode: str, *, has_written: bool) -> None:
    """Record whether the drive compresses and encrypts. Call this at the end of a mount."""
    # Earlier would be too soon: a library gives the drive a key only when it needs one.
    if not isinstance(drive, QueryableDrive) or (modes := drive.modes()) is None:
        return
    reported = {"compresses": modes.compresses, "encryption": modes.encryption or ""}
    site.drives.filter(serial=drive.serial).exclude(**reported).update(**reported)
    if modes.holds_encrypted or (has_written and modes.encryption in _ENCRYPTING):
        site.cartridges.filter(barcode=barcode, drive_encrypted=False).update(drive_encrypted=True)
