"""Takes bad drives out of service, puts blameless ones back, and lists those to be trusted."""

from collections.abc import Iterable

from django.db import transaction

from preservation.catalogue.models import Condition, Drive, Mount, Site, Subject
from preservation.health.diagnosis.cleaning_lots import MOUNTS_AFTER_CLEANING
from preservation.health.verdicts import WARNING_OR_BAD, names_of, verdicts_with
from preservation.storage.drives.drive_faults import is_indispensable
from preservation.storage.ledger.generations import Media
from preservation.tape.generations import generations


def trusted_drives(site: Site) -> list[Drive]:
    bad = {*names_of(Subject.DRIVE, Condition.BAD)}
    return [drive for drive in site.drives.filter(in_service=True) if drive.full_name not in bad]


def any_reads(drives: Iterable[Drive], barcode: str) -> bool:
    media = Media()
    return any(media.fits(generations().get(drive.generation), barcode) for drive in drives)


def failure_points_to_cartridge(mount: Mount | None) -> bool:
    """Return whether a failure in this mount would be due to neither its drive nor a cleaner."""
    if not (mount and mount.drive and mount.drive in trusted_drives(mount.drive.site)):
        return False
    cleaning = mount.drive.cleanings.filter(at__lt=mount.ended_at).last()
    if cleaning is None:
        return True
    return mount.drive.mounts.filter(ended_at__gt=cleaning.at).count() > MOUNTS_AFTER_CLEANING


@transaction.atomic
def take_out_bad() -> list[str]:
    """Take bad drives out of service, except those that a person put back or a site must have."""
    reasons = dict(verdicts_with(Subject.DRIVE, Condition.BAD).values_list("name", "reason"))
    taken = []
    for drive in Drive.objects.filter(in_service=True, returned_at=None).select_related("site"):
        if drive.full_name in reasons and not is_indispensable(drive):
            drive.in_service, drive.note = False, reasons[drive.full_name]
            drive.save(update_fields=["in_service", "note"])
            taken.append(drive.full_name)
    return taken


@transaction.atomic
def put_back_blameless() -> list[str]:
    """Put back the drives taken out for failing on a cartridge that has proved to be going bad."""
    ailing = {*names_of(Subject.DRIVE, *WARNING_OR_BAD)}
    victims = Drive.objects.filter(
        in_service=False, failed_on__in=names_of(Subject.CARTRIDGE, *WARNING_OR_BAD)
    )
    cleared = [drive for drive in victims.select_related("site") if drive.full_name not in ailing]
    victims.filter(pk__in=[drive.pk for drive in cleared]).update(
        in_service=True, note="", failed_on=""
    )
    return [drive.full_name for drive in cleared]


@transaction.atomic
def end_probation() -> None:
    """Let a review take out again any drive that a person put back, once it has worked well."""
    good = {*names_of(Subject.DRIVE, Condition.GOOD)}
    for drive in Drive.objects.exclude(returned_at=None).select_related("site"):
        if drive.full_name in good and drive.mounts.filter(ended_at__gt=drive.returned_at).exists():
            Drive.objects.filter(pk=drive.pk).update(returned_at=None)
