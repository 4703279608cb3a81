"""Alert conditions for sites, drives, barcodes, blanks and requests to the operator."""

from django.db.models import F, Max

from preservation.alerts import links
from preservation.alerts.conditions.base import Problem, Problems, alert_kind
from preservation.catalogue import models
from preservation.config.current import options
from preservation.storage.backends import backend_of, site_status
from preservation.storage.drives.drive_faults import faulty_in_service
from preservation.storage.handling.shelves import OUT
from preservation.storage.ledger.blank_stock import blanks_at, describe_unusable, unusable_blanks
from preservation.storage.operations.drive_cleaning import drives_needing_cleaning
from preservation.storage.operator_requests import open_requests
from preservation.units import counted


@alert_kind("site_offline")
def site_offline() -> Problems:
    site_status.note_absent_folders()
    for site in models.Site.objects.exclude(offline_since=None):
        advice = (
            "Check its library and the way to it, then press “Check now”. Nothing there is "
            "written off, and deposits wait on the server until it is back."
        )
        action, command = links.to_site(site, "Check now"), ""
        if site_status.is_unused(site):
            advice = "Nothing depends on it. If it is gone, an admin can remove it."
            action = links.to("Remove the site", "site-remove", site.name)
            command = f"strongroom site remove {site}"
        yield Problem.warning(
            site.name,
            f"The site {site} has been offline since {site.offline_since:%Y-%m-%d %H:%M} UTC.",
            advice,
            about=[links.to_site(site)],
            do=[action],
            command=command,
        )


@alert_kind("operator_wanted")
def operator_wanted() -> Problems:
    for request in open_requests():
        waiting = f"The {request.job.kind} job waits. " if request.job else ""
        yield Problem.warning(
            str(request.pk),
            request.words,
            f"{waiting}Press “Done” when you have done it, or “Decline” if it cannot be done.",
            about=[links.to_cartridge(request.cartridge)],
            do=[links.to("Answer the request", "requests")],
            command=f"strongroom requests done {request.pk}",
        )


@alert_kind("drive_out_of_service")
def drive_out_of_service() -> Problems:
    for drive in models.Drive.objects.filter(in_service=False).select_related("site"):
        yield Problem.warning(
            f"{drive.site} {drive}",
            f"The drive {drive} at {drive.site} is out of service. {drive.note}".strip(),
            "Have it cleaned or repaired, then press “Put back” on the library's page.",
            about=[links.to_drive(drive)],
            do=[links.to_library(drive.site, "Put back the drive")],
            command=f"strongroom drive enable {drive.site} {drive}",
        )


@alert_kind("drive_reads_nothing")
def drive_reads_nothing() -> Problems:
    for drive in faulty_in_service().select_related("site"):
        yield Problem.critical(
            f"{drive.site} {drive}",
            f"The drive {drive}, the last of its kind in service at {drive.site}, reads no "
            f"cartridge. {drive.note}",
            "Have it cleaned or repaired, then press “Audit now”. If you doubt the cartridges "
            "instead, give the drive a sound one to read with “Label blanks”, and audit again.",
            about=[links.to_drive(drive)],
            do=[links.AUDIT_NOW, links.to("Label blanks", "library-label", drive.site.name)],
            command=f"strongroom audit --site {drive.site}",
        )


@alert_kind("drive_dirty")
def drive_dirty() -> Problems:
    for dirt in drives_needing_cleaning():
        drive, site = dirt.drive, dirt.drive.site
        has_robot = backend_of(site).has_robot
        if dirt.obstacle:
            yield Problem.warning(
                drive.full_name,
                f"The drive {drive} at {site} {dirt.need}.",
                dirt.obstacle + (" “Clean” on the library's page cleans it." if has_robot else ""),
                about=[links.to_drive(drive)],
                do=[links.to_library(site, "Clean the drive" if has_robot else "Test the drive")],
                command=f"strongroom drive clean {site} {drive}" if has_robot else "",
            )


@alert_kind("cartridge_ahead")
def cartridge_ahead() -> Problems:
    for cartridge in models.Cartridge.objects.filter(
        state=models.CartridgeState.AHEAD
    ).select_related("site"):
        yield Problem.critical(
            cartridge.barcode,
            f"{cartridge} at {cartridge.site} holds data that the database does not know.",
            "The database is older than the tapes, so nothing can be revised, deleted, repacked, "
            "migrated or erased until they are adopted. Strongroom does that by itself, and "
            "“Adopt what is on tape” does so now. Nothing on the cartridge is overwritten.",
            about=[links.to_cartridge(cartridge)],
            do=[links.to_adoption(cartridge.site)],
            command="strongroom adopt",
        )


@alert_kind("barcodes_swapped")
def barcodes_swapped() -> Problems:
    for site in models.Site.objects.exclude(wrong_barcodes=None).prefetch_related("wrong_barcodes"):
        wrong = site.wrong_barcodes.all()
        which = "; ".join(map(str, wrong))
        yield Problem.warning(
            site.name,
            f"Barcodes at {site} are on the wrong cartridges: {which}."
            + "".join(_whereabouts(site, each) for each in wrong),
            "Give each cartridge its own barcode again, then press “Take inventory”. Until then, "
            "reads and writes go by the label on each tape, and so do the names in lists and in "
            "operator requests.",
            about=[links.to_site(site)],
            do=[links.to_library(site, "Take inventory")],
            command=f"strongroom library inventory {site}",
        )


def _whereabouts(site: models.Site, wrong: models.WrongBarcode) -> str:
    """Return a sentence on a mix-up that cannot be put right within the library, or nothing."""
    if wrong.is_unknown:
        return (
            f" {wrong.barcode} counts as missing. Look for it under the barcode of a blank that is "
            "on a shelf, or that no drive was free to read. If it was erased, take it out."
        )
    elsewhere = models.Cartridge.objects.filter(barcode=wrong.label).exclude(site=site)
    if owner := elsewhere.values_list("site__name", flat=True).first():
        return (
            f" By its label, {wrong.label} is this archive's and belongs at {owner}: take it back. "
            f"{wrong.barcode} belongs at {site}, and may be at {owner} under the barcode "
            f"{wrong.label}."
        )
    return ""


@alert_kind("few_blanks")
def few_blanks() -> Problems:
    yield from filter(None, map(blank_shortage, models.Site.objects.all()))


def blank_shortage(site: models.Site) -> Problem | None:
    """Return the problem, if the site has too few blanks in its library for its spare sets."""
    in_use = models.Target.objects.filter(site=site, policies__families__isnull=False)
    widest = in_use.aggregate(n=Max(F("data") + F("parity"), default=0))["n"]
    blanks, shelved = blanks_at(site).count(), blanks_at(site).filter(OUT).count()
    if (lacking := widest * options().alerts.spare_sets - (blanks - shelved)) <= 0:
        return None
    stock = f"The site {site} has {counted(blanks, 'blank cartridge')} left"
    if shelved:
        stock += f", of which {counted(shelved, 'is', 'are')} on shelves"
    return Problem.warning(
        site.name,
        f"{stock}. {describe_unusable(unusable_blanks(site))}".strip(),
        f"Add at least {lacking} {backend_of(site).how_to_add_blanks()}. "
        f"A new set takes {widest}, and repairs need blanks too.",
        about=[links.to_site(site)],
        do=[links.to_blanks(site)],
    )
