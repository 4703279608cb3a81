"""Cleaning a drive."""

from dataclasses import dataclass

from django.db import transaction
from django.db.models import F

from preservation.catalogue.models import Cleaner, Cleaning, Drive
from preservation.errors import Rejected, Unfinished
from preservation.jobs.run import Run
from preservation.storage.backends import backend_of
from preservation.storage.backends.libraries import take_inventory
from preservation.storage.drives.mounting import hold_particular_drive
from preservation.storage.operations.cleaning_cartridges import usable_at, why_none_is_usable
from preservation.tape.errors import CleanerSpent


@dataclass(frozen=True)
class CleanedDrive:
    """A drive that has been cleaned, and the cleaning cartridge that did it."""

    serial: str
    cleaner: str
    uses: int
    spent: list[str]  # cleaning cartridges that were tried first, and were used up


def clean_drive(run: Run, drive: Drive) -> CleanedDrive:
    """Try the site's cleaning cartridges in the drive, until one is not used up."""
    site = drive.site
    spent: list[str] = []
    if not backend_of(site).has_robot:
        raise Rejected(f"{site} has no robot. Put a cleaning cartridge into {drive} by hand.")
    take_inventory(site)
    for cleaner in usable_at(site):
        run.step(f"Cleaning {drive} with {cleaner}")
        if _run_in(run, cleaner, drive):
            cleaner.refresh_from_db()
            return CleanedDrive(drive.serial, cleaner.barcode, cleaner.uses, spent)
        spent.append(cleaner.barcode)
    raise Unfinished(
        f"{drive} was not cleaned: {site} has {why_none_is_usable(site)}. "
        f"Put one in, with a barcode that begins {Cleaner.PREFIX}."
    )


def _run_in(run: Run, cleaner: Cleaner, drive: Drive) -> bool:
    row = Cleaner.objects.filter(pk=cleaner.pk)
    with hold_particular_drive(run, drive, cleaner.barcode) as (changer, device):
        try:
            changer.clean(cleaner.barcode, device)
        except CleanerSpent:
            row.update(spent=True)
            return False
        with transaction.atomic():
            row.update(uses=F("uses") + 1)
            Cleaning.objects.create(drive=drive, cleaner=cleaner)
    return True
