"""Keeping what drives report of each mount."""

from contextlib import suppress
from dataclasses import asdict, fields

from django.db import transaction
from django.db.models import Q

from preservation.catalogue.models import Mount, Site
from preservation.tape.devices import Changer, Describing, Drive, DriveReport, Encryption
from preservation.tape.errors import Inaccessible, TapeError
from preservation.tape.generations import generation_of, takes_medium

_ENCRYPTING = (Encryption.ON, Encryption.LIBRARY)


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


def take_report(site: Site, drive: Drive, barcode: str, is_first: bool) -> None:
    """`is_first` since the load. A drive that cannot report must not fail the work that it did."""
    report = DriveReport()
    with suppress(TapeError):
        report = drive.report()
        note_modes(site, drive, barcode, has_written=report.bytes_written > 0)
    if is_first:
        record(site, drive.serial, barcode, report)
    elif report != DriveReport():
        record_more(site, drive.serial, barcode, report)


def unload(site: Site, changer: Changer, drive: Drive) -> None:
    """Empty a drive of what an earlier use left in it, if anything."""
    for barcode, serial in changer.inventory().items():
        if serial == drive.serial:
            take_report(site, drive, barcode, is_first=False)
            changer.unload(drive)


def note_medium(site: Site, drive: Drive, barcode: str, *, writing: bool) -> None:
    """Learn a loaded cartridge's generation and capacity, if its barcode does not name them.

    A blank is asked at each load, since its barcode may have been put on another cartridge.
    Raises Inaccessible if it was loaded for `writing`, and turns out to be too old for that.
    """
    if generation_of(barcode) or not isinstance(drive, Describing):
        return
    row = site.cartridges.filter(Q(generation="") | Q(files=0), barcode=barcode)
    if row.exists() and (kind := drive.medium_kind()).capacity:
        name = kind.generation.name if kind.generation else ""
        row.update(generation=name, capacity=kind.capacity)
        if writing and not takes_medium(drive.generation, kind.generation, writing=True):
            raise Inaccessible(barcode, f"is {name}, which the drive {drive.serial} does not write")


def note_modes(site: Site, drive: Drive, barcode: str, *, has_written: bool) -> None:
    """Ask at the end of a mount, since a library gives the drive a key only when it needs one."""
    if not isinstance(drive, Describing) or (modes := drive.modes()) is None:
        return
    told = {"compresses": modes.compresses, "encryption": modes.encryption or ""}
    site.drives.filter(serial=drive.serial).exclude(**told).update(**told)
    if modes.holds_encrypted or (has_written and modes.encryption in _ENCRYPTING):
        site.cartridges.filter(barcode=barcode, drive_encrypted=False).update(drive_encrypted=True)
