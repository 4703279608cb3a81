"""Adding a site, replacing one that was destroyed, and looking after its drives."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from django.db import transaction
from django.db.models import Exists, Max, OuterRef, QuerySet
from django.utils import timezone

from preservation.catalogue import events
from preservation.catalogue.batches import batches
from preservation.catalogue.models import (
    GOOD,
    Cartridge,
    CartridgeSet,
    CartridgeState,
    Copy,
    CopyState,
    Drive,
    EventType,
    JournalPosition,
    Outcome,
    Package,
    PackageState,
    Record,
    Site,
    Target,
    Version,
)
from preservation.config.addresses import require_library_folder
from preservation.config.current import in_home
from preservation.errors import Rejected, WrongUsage
from preservation.jobs import leases
from preservation.jobs.queue import submit
from preservation.jobs.run import Run
from preservation.storage.backends import backend_of
from preservation.storage.backends.device_addresses import DeviceAddresses
from preservation.storage.backends.libraries import SiteOffline, library_at, take_inventory
from preservation.storage.backends.virtual import (
    VirtualStock,
    build_library,
    unused_prefix,
    virtual_at,
)
from preservation.storage.ledger import cartridge_states, copy_states, package_states
from preservation.storage.ledger.job_names import UPKEEP, write_lease
from preservation.storage.ledger.lookups import drive_named
from preservation.storage.replication.close_findings import close_findings
from preservation.storage.retirement.erasing import note_last_bytes

_FEWEST_USUAL_DRIVES = 2  # so that a read can be tried in another


def require_free_name(name: str) -> None:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,39}", name):
        raise WrongUsage(f"{name!r} cannot name a site. Use up to 40 of a-z, 0-9, - and _.")
    if Site.objects.filter(name__iexact=name).exists():
        raise Rejected(
            f"The site {name} exists. If it was destroyed, see `strongroom site replace`."
        )


def new_site(name: str) -> Site:
    """Not yet saved, as it has no library."""
    require_free_name(name)
    last = Site.objects.aggregate(last=Max("rank"))["last"] or 0
    return Site(name=name, rank=last + 1, library={})


@transaction.atomic
def add_site(name: str, stock: VirtualStock, folder: Path | None = None) -> Site:
    site = new_site(name)
    _give_library(site, stock, folder)
    return site


def replace_site(
    run: Run, site: Site, new: VirtualStock | DeviceAddresses, folder: Path | None = None
) -> list[str]:
    """Write off the site's cartridges, and give it a new library. Returns their barcodes."""
    with leases.holding(run, write_lease(site)):
        require_destroyed(site)
        if isinstance(new, DeviceAddresses):
            new.require_unclaimed(site.name, new.verify())
            _require_none_left(site, new.barcodes())
        with transaction.atomic():
            run.confirm()
            size = site.cartridges.aggregate(size=Max("capacity"))["size"]
            barcodes = _write_off(site, run.agent)
            site.generation = ""  # the new library may be of another
            if isinstance(new, DeviceAddresses):
                site.library, site.offline_since = new.as_library(), None
                site.save()
            else:
                _give_library(site, replace(new, cartridge_size=new.cartridge_size or size), folder)
            submit(UPKEEP)
        take_inventory(site)
    return barcodes


def require_destroyed(site: Site) -> None:
    """A standalone drive cannot tell, since all its cartridges are on shelves."""
    if backend_of(site).reads_barcodes:
        with suppress(SiteOffline), library_at(site) as changer:
            _require_none_left(site, changer.inventory())


def held_only_at(site: Site) -> QuerySet[Package]:
    """The packages that would be lost with the site."""
    elsewhere = Copy.objects.filter(version=OuterRef("pk"), state__in=GOOD).exclude(
        container__target__site=site
    )
    versions = Version.objects.filter(
        ~Exists(elsewhere), in_spool=False, copies__container__target__site=site
    )
    return Package.objects.filter(pk__in=versions.values("package")).exclude(
        state=PackageState.DELETED
    )


def set_drive(site: Site, serial: str, *, in_service: bool, note: str = "") -> Drive:
    """A job that has the drive keeps it until that use ends."""
    drive = drive_named(site, serial)
    if in_service and not drive.in_service:
        drive.returned_at = timezone.now()
    drive.in_service, drive.failed_on = in_service, ""
    drive.note = "" if in_service else note or "An operator took it out of service."
    drive.save(update_fields=["in_service", "note", "failed_on", "returned_at"])
    return drive


def _in_use(site: Site) -> QuerySet[Cartridge]:
    return site.cartridges.filter(files__gt=0).exclude(state=CartridgeState.WRITTEN_OFF)


def _require_none_left(site: Site, present: Iterable[str]) -> None:
    if left := {*present} & {*_in_use(site).values_list("barcode", flat=True)}:
        raise Rejected(
            f"The site {site} is not destroyed: its library still has {min(left)}. "
            "`strongroom audit` mends what it has lost."
        )


def _write_off(site: Site, agent: str) -> list[str]:
    barcodes = list(_in_use(site).values_list("barcode", flat=True))
    site.cleaners.update(missing=True)
    cartridge_states.write_off(site.cartridges.all())
    site.drives.all().delete()
    CartridgeSet.objects.filter(target__site=site).update(is_open=False, repacking=False)
    Record.objects.filter(cartridge__site=site).update(superseded=True)
    JournalPosition.objects.filter(site=site).delete()
    copies = Copy.objects.filter(container__target__site=site)
    live = copies.exclude(state=CopyState.RETIRED)
    bereft = sorted(set(live.values_list("version__package", flat=True)))
    copy_states.retire(live)
    detail = f"The site {site} was destroyed, and the copy there is written off."
    for batch in batches(bereft):
        events.append(
            events.new_event(
                pk, EventType.FIXITY_CHECK, detail, outcome=Outcome.FAILURE, agent=agent
            )
            for pk in batch
        )
    package_states.update_states(bereft)
    note_last_bytes(copies, f"were destroyed with the site {site}", agent)
    close_findings(site)
    return barcodes


def _give_library(site: Site, stock: VirtualStock, folder: Path | None) -> None:
    if folder:
        require_library_folder(folder)
    place = (folder or in_home(f"libraries/{site.name}")).resolve()
    _require_vacant(site, place)
    site.library, site.offline_since = virtual_at(place), None
    site.save()
    widths = (target.scheme.width for target in Target.objects.exclude(policies=None))
    build_library(site, stock, max(_FEWEST_USUAL_DRIVES, *widths, 0), unused_prefix(site.name))


def _require_vacant(site: Site, place: Path) -> None:
    if any("\ud800" <= character <= "\udfff" for character in str(place)):
        raise WrongUsage("The path of a library must be UTF-8 text.")
    if place.exists() and not place.is_dir():
        raise WrongUsage(f"{place} is a file. A library needs a folder.")
    for other in Site.objects.exclude(name=site.name):
        if (theirs := backend_of(other).folder) and place.is_relative_to(theirs.resolve()):
            raise Rejected(f"{place} belongs to the library of {other}. Choose another folder.")
    if any(place.glob("cartridges/*/[0-9]*")):
        raise Rejected(f"{place} already holds written cartridges. Choose another folder.")
    barcodes = [folder.name for folder in place.glob("cartridges/*")]
    if twin := Cartridge.objects.filter(barcode__in=barcodes).exclude(site__name=site.name).first():
        raise Rejected(f"{place} holds {twin}, which is a barcode of {twin.site}.")
