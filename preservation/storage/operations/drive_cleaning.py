"""Cleans a drive, and decides which drives need it and which the scheduler may clean."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

from django.db import transaction
from django.db.models import F, Sum
from django.utils import timezone

from preservation.catalogue import times
from preservation.catalogue.models import Cleaner, Cleaning, Drive, Site
from preservation.config.current import options
from preservation.errors import Rejected, Unfinished
from preservation.jobs.run import Run
from preservation.results import about
from preservation.storage.backends import backend_of
from preservation.storage.backends.libraries import take_inventory
from preservation.storage.drives.mounting import hold_particular_drive
from preservation.storage.operations.cleaning_cartridges import usable_at, why_none_is_usable
from preservation.tape.alerts import WANTS_CLEANING
from preservation.tape.errors import CleanerSpent
from preservation.units import HOUR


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
        if _try_cleaner(run, cleaner, drive):
            cleaner.refresh_from_db()
            return CleanedDrive(drive.serial, cleaner.barcode, cleaner.uses, spent)
        spent.append(cleaner.barcode)
    raise Unfinished(f"{drive} was not cleaned: {_lack_of_cleaner(site)}")


def require_cleaner(site: Site) -> None:
    """Raise Rejected if the last inventory found nothing that `clean_drive` would try."""
    if not usable_at(site):
        raise Rejected(f"No drive can be cleaned: {_lack_of_cleaner(site)} Then take an inventory.")


def _lack_of_cleaner(site: Site) -> str:
    return (
        f"{site} has {why_none_is_usable(site)}. "
        f"Put one in, with a barcode that begins {Cleaner.PREFIX}."
    )


def _try_cleaner(run: Run, cleaner: Cleaner, drive: Drive) -> bool:
    """Run the cleaning cartridge in the drive. Return False if it turns out to be used up."""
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


@dataclass(frozen=True)
class CleaningNeed:
    """Whether a drive needs cleaning, and what keeps the scheduler from doing it."""

    drive: Drive
    cleaned_at: datetime | None
    need: str  # why it should be cleaned, in the words that follow its name; "" if it should not
    obstacle: str  # why the scheduler will not do that, as a sentence


@dataclass(frozen=True)
class DriveCleaningState:
    """A drive's hours since it was cleaned, and whether it needs cleaning."""

    id: int
    site: str
    serial: str
    cleaned_at: datetime | None
    hours: float = about("Of motion, since it was cleaned.")
    need: str = about("Why it should be cleaned, if so.")
    obstacle: str = about("Why the scheduler will not.")


def cleaning_need_of(drive: Drive) -> CleaningNeed:
    cleaned_at = drive.cleanings.values_list("at", flat=True).last()
    if cleaned_at and times.is_future(cleaned_at):
        cleaned_at = None
    need = _need(drive, cleaned_at)
    return CleaningNeed(drive, cleaned_at, need, _obstacle(drive, cleaned_at) if need else "")


def drives_needing_cleaning() -> Iterator[CleaningNeed]:
    """Yield the need of each drive that is in service and should be cleaned."""
    drives = Drive.objects.filter(in_service=True).select_related("site")
    return (each for each in map(cleaning_need_of, drives) if each.need)


def drive_cleaning_states(site: Site | None = None) -> list[DriveCleaningState]:
    drives = Drive.objects.filter(site=site) if site else Drive.objects.all()
    drives = drives.select_related("site").order_by("site__name", "serial")
    return [
        DriveCleaningState(
            id=each.drive.pk,
            site=each.drive.site.name,
            serial=each.drive.serial,
            cleaned_at=each.cleaned_at,
            hours=_hours_since(each.drive, each.cleaned_at),
            need=each.need,
            obstacle=each.obstacle,
        )
        for each in map(cleaning_need_of, drives)
    ]


def _need(drive: Drive, cleaned_at: datetime | None) -> str:
    mount, limit = drive.mounts.last(), options().cleaning.hours
    if mount is None or (cleaned_at and not cleaned_at <= mount.ended_at <= times.horizon()):
        return ""
    if WANTS_CLEANING.intersection(mount.alerts):
        return "asks to be cleaned"
    # A cleaning by hand is not recorded, so a standalone drive's hours would never start again.
    if limit and backend_of(drive.site).has_robot and _hours_since(drive, cleaned_at) >= limit:
        return f"has had its {limit:g} hours of motion"
    return ""


def _obstacle(drive: Drive, cleaned_at: datetime | None) -> str:
    site, rules = drive.site, options().cleaning
    if not backend_of(site).has_robot:
        return "It has no robot, so put a cleaning cartridge in by hand."
    if not drive.in_service:
        return "It is out of service."
    if not usable_at(site):
        return f"The site {site} has {why_none_is_usable(site)}."
    if not rules.automatic:
        return "Automatic cleaning is off."
    # Cleaning wears the head, and a drive that it does not help would ask after every mount.
    if cleaned_at and timezone.now() - cleaned_at < rules.rest:
        return f"It was cleaned only at {cleaned_at:%Y-%m-%d %H:%M} UTC, so it may be faulty."
    return ""


def _hours_since(drive: Drive, cleaned_at: datetime | None) -> float:
    mounts = drive.mounts.all()
    if cleaned_at:
        mounts = mounts.filter(ended_at__gt=cleaned_at, ended_at__lte=times.horizon())
    return float(mounts.aggregate(total=Sum("motion_seconds", default=0))["total"]) / HOUR
