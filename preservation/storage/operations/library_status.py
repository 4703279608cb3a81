"""Summaries of sites, libraries and drives, as the catalogue last saw them. No device is asked."""

from dataclasses import dataclass
from datetime import datetime

from preservation.catalogue import times
from preservation.catalogue.models import CartridgeState, Drive, Inventory, Site
from preservation.storage.backends import backend_of
from preservation.storage.ledger.blank_stock import blanks_at, describe_unusable, unusable_blanks
from preservation.storage.ledger.generations import usual_generation
from preservation.tape.alerts import BLAMES_CARTRIDGE, WANTS_CLEANING, describe


@dataclass(frozen=True)
class SiteSummary:
    """A site's library and its counts. Times are text, so that a job's row can store it."""

    name: str
    kind: str
    library: str  # its address
    generation: str
    offline_since: str | None
    cartridges: int
    blanks: int
    unusable_blanks: int
    why_unusable: str
    drives: int  # in service


@dataclass(frozen=True)
class CleanerUses:
    """A cleaning cartridge in a library, and how often it has been used."""

    barcode: str
    uses: int
    spent: bool


@dataclass(frozen=True)
class LibrarySummary(SiteSummary):
    """A site's summary, with what its last inventory found."""

    taken_at: str | None
    addresses: list[str]
    serials: list[str]
    slots: int | None
    free_slots: int | None
    labelled: int  # of the blanks
    foreign: list[str]
    missing: list[str]
    out_of_reach: list[str]
    unreadable: int  # cartridges with no legible barcode
    misplaced: dict[str, str]  # the sites that they belong to, by barcode
    cleaners: list[CleanerUses]


@dataclass(frozen=True)
class DriveSummary:
    """A drive's settings and state."""

    id: int
    site: str
    serial: str
    generation: str | None
    compresses: bool | None
    encryption: str | None
    in_service: bool
    note: str
    cleaned_at: datetime | None
    wants_cleaning: bool
    alerts: list[str]  # the TapeAlert flags of its latest mount


def summarise_site(site: Site) -> SiteSummary:
    backend, unusable = backend_of(site), unusable_blanks(site)
    return SiteSummary(
        name=site.name,
        kind=backend.kind,
        library=backend.address,
        generation=usual_generation(site).name,
        offline_since=site.offline_since.isoformat() if site.offline_since else None,
        cartridges=site.cartridges.filter(missing=False).count(),
        blanks=blanks_at(site).count(),
        unusable_blanks=sum(unusable.values()),
        why_unusable=describe_unusable(unusable),
        drives=site.drives.filter(in_service=True).count(),
    )


def summarise_library(site: Site) -> LibrarySummary:
    inventory = Inventory.objects.filter(site=site).first() or Inventory(unreadable=0)
    present = site.cartridges.filter(missing=False)
    gone = site.cartridges.filter(missing=True, files__gt=0).exclude(
        state__in=(CartridgeState.WRITTEN_OFF, CartridgeState.RETIRED, CartridgeState.RELEASED)
    )
    cleaners = site.cleaners.filter(missing=False)
    return LibrarySummary(
        **vars(summarise_site(site)),
        taken_at=inventory.taken_at.isoformat() if inventory.taken_at else None,
        addresses=backend_of(site).drive_addresses,
        serials=[drive.serial for drive in site.drives.all()],
        slots=inventory.slots,
        free_slots=inventory.free_slots,
        labelled=blanks_at(site).filter(used__gt=0).count(),
        foreign=[each.barcode for each in present.filter(state=CartridgeState.FOREIGN)],
        missing=[each.barcode for each in gone],
        out_of_reach=[each.barcode for each in present.filter(out_of_reach=True)],
        unreadable=inventory.unreadable,
        misplaced=inventory.misplaced,
        cleaners=[CleanerUses(each.barcode, each.uses, each.spent) for each in cleaners],
    )


def summarise_drive(drive: Drive) -> DriveSummary:
    mount, cleaning = drive.mounts.last(), drive.cleanings.last()
    flags = set(mount.alerts if mount else ()) - BLAMES_CARTRIDGE
    if mount and cleaning and mount.ended_at < cleaning.at <= times.horizon():
        flags -= WANTS_CLEANING  # it has been cleaned since it asked
    return DriveSummary(
        id=drive.pk,
        site=drive.site.name,
        serial=drive.serial,
        generation=drive.generation or None,
        compresses=drive.compresses,
        encryption=drive.encryption or None,
        in_service=drive.in_service,
        note=drive.note,
        cleaned_at=cleaning.at if cleaning else None,
        wants_cleaning=bool(flags & WANTS_CLEANING),
        alerts=[describe(flag) for flag in sorted(flags)],
    )
