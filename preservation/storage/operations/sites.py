"""Adds a site, connects its real library, replaces a destroyed one, and enables its drives."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from django.db import transaction
from django.db.models import Exists, Max, OuterRef, Q, QuerySet
from django.utils import timezone

from preservation.catalogue import models
from preservation.config.addresses import require_library_folder
from preservation.config.current import in_home
from preservation.errors import Rejected, WrongUsage
from preservation.jobs.queue import submit
from preservation.jobs.run import Run
from preservation.storage.backends import backend_of, virtual
from preservation.storage.backends.libraries import SiteOffline, library_at, take_inventory
from preservation.storage.backends.scsi import DeviceAddresses
from preservation.storage.ledger import cartridge_states, copy_states, package_states
from preservation.storage.ledger.job_names import UPKEEP
from preservation.storage.ledger.lookups import drive_named
from preservation.storage.ledger.package_events import record_event
from preservation.storage.ledger.stale_catalogue import AWAITED, RESTORED, UNCHECKED
from preservation.storage.replication.close_findings import close_findings
from preservation.storage.retirement.erasing import note_last_bytes
from preservation.storage.writing import write_leases

_FEWEST_USUAL_DRIVES = 2  # so that a read can be tried in another


def require_free_name(name: str) -> None:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,39}", name):
        raise WrongUsage(f"{name!r} cannot name a site. Use up to 40 of a-z, 0-9, - and _.")
    if models.Site.objects.filter(name__iexact=name).exists():
        raise Rejected(
            f"The site {name} exists. If it was destroyed, see `strongroom site replace`."
        )


def new_site(name: str) -> models.Site:
    """Return a new site. It is not yet saved, as it has no library."""
    require_free_name(name)
    last = models.Site.objects.aggregate(last=Max("rank"))["last"] or 0
    return models.Site(name=name, rank=last + 1, library={})


@transaction.atomic
def add_site(name: str, stock: virtual.VirtualStock, folder: Path | None = None) -> models.Site:
    site = new_site(name)
    _make_virtual_library(site, stock, folder)
    return site


def replace_site(
    run: Run,
    site: models.Site,
    new: virtual.VirtualStock | DeviceAddresses,
    folder: Path | None = None,
) -> list[str]:
    """Write off the site's cartridges, give it a new library, and return their barcodes."""
    with write_leases.exclusive(run, site):
        require_destroyed(site)
        if isinstance(new, DeviceAddresses):
            new.require_unclaimed(site.name, new.verify())
            _require_none_left(site, new.barcodes())
        with transaction.atomic():
            run.confirm()
            size = site.cartridges.aggregate(size=Max("capacity"))["size"]
            barcodes = _write_off(site, run.agent)
            site.generation = ""  # the new library may be of another generation
            if isinstance(new, DeviceAddresses):
                site.library, site.offline_since = new.as_library(), None
                site.save()
            else:
                stock = replace(new, cartridge_size=new.cartridge_size or size)
                _make_virtual_library(site, stock, folder)
            submit(UPKEEP)
        take_inventory(site)
    return barcodes


def require_destroyed(site: models.Site) -> None:
    """Raise Rejected if the site's library still has a written cartridge.

    A standalone drive cannot be checked, since all its cartridges are on shelves.
    """
    if backend_of(site).reads_barcodes:
        with suppress(SiteOffline), library_at(site) as changer:
            _require_none_left(site, changer.inventory())


def held_only_at(site: models.Site) -> QuerySet[models.Package]:
    """Return the packages that would be lost with the site."""
    elsewhere = models.Copy.objects.filter(version=OuterRef("pk"), state__in=models.GOOD).exclude(
        container__target__site=site
    )
    versions = models.Version.objects.filter(
        ~Exists(elsewhere), in_spool=False, copies__container__target__site=site
    )
    return models.Package.objects.filter(pk__in=versions.values("package")).exclude(
        state=models.PackageState.DELETED
    )


def set_drive(site: models.Site, serial: str, *, in_service: bool, note: str = "") -> models.Drive:
    """Put a drive in or out of service. A job that has it keeps it until that use ends."""
    drive = drive_named(site, serial)
    if in_service and not drive.in_service:
        drive.returned_at = timezone.now()
    drive.in_service, drive.failed_on = in_service, ""
    drive.note = "" if in_service else note or "An operator took it out of service."
    drive.save(update_fields=["in_service", "note", "failed_on", "returned_at"])
    return drive


def _require_none_left(site: models.Site, present: Iterable[str]) -> None:
    if left := {*present} & {*unerased(site).values_list("barcode", flat=True)}:
        raise Rejected(
            f"The site {site} is not destroyed: its library still has {min(left)}. "
            "`strongroom audit` rebuilds what it has lost."
        )


def _write_off(site: models.Site, agent: str) -> list[str]:
    barcodes = list(unerased(site).values_list("barcode", flat=True))
    site.cleaners.update(missing=True)
    cartridge_states.write_off(site.cartridges.all())
    site.drives.all().delete()
    models.CartridgeSet.objects.filter(target__site=site).update(is_open=False, repacking=False)
    models.Record.objects.filter(cartridge__site=site).update(superseded=True)
    models.JournalPosition.objects.filter(site=site).delete()
    copies = models.Copy.objects.filter(container__target__site=site)
    live = copies.exclude(state=models.CopyState.RETIRED)
    affected = sorted(set(live.values_list("version__package", flat=True)))
    copy_states.retire(live)
    detail = f"The site {site} was destroyed, and the copy there is written off."
    record_event(affected, models.EventType.FIXITY_CHECK, detail, models.Outcome.FAILURE, agent)
    package_states.update_states(affected)
    note_last_bytes(copies, f"were destroyed with the site {site}", agent)
    close_findings(site)
    return barcodes


def _make_virtual_library(
    site: models.Site, stock: virtual.VirtualStock, folder: Path | None
) -> None:
    if folder:
        require_library_folder(folder)
    place = (folder or in_home(f"libraries/{site.name}")).resolve()
    _require_vacant(site, place)
    site.library, site.offline_since = virtual.virtual_at(place), None
    site.save()
    widths = (target.scheme.width for target in models.Target.objects.exclude(policies=None))
    drives = max([_FEWEST_USUAL_DRIVES, *widths])
    virtual.build_library(site, stock, drives, virtual.unused_prefix(site.name))


def _require_vacant(site: models.Site, place: Path) -> None:
    if any("\ud800" <= character <= "\udfff" for character in str(place)):
        raise WrongUsage("The path of a library must be UTF-8 text.")
    if place.exists() and not place.is_dir():
        raise WrongUsage(f"{place} is a file. A library needs a folder.")
    for other in models.Site.objects.exclude(name=site.name):
        if (theirs := backend_of(other).folder) and place.is_relative_to(theirs.resolve()):
            raise Rejected(f"{place} belongs to the library of {other}. Choose another folder.")
    if any(place.glob("cartridges/*/[0-9]*")):
        raise Rejected(f"{place} already holds written cartridges. Choose another folder.")
    barcodes = [folder.name for folder in place.glob("cartridges/*")]
    if (
        twin := models.Cartridge.objects.filter(barcode__in=barcodes)
        .exclude(site__name=site.name)
        .first()
    ):
        raise Rejected(f"{place} holds {twin}, which is a barcode of {twin.site}.")


def require_connectable(name: str) -> None:
    if not (site := models.Site.objects.filter(name=name).first()):
        require_free_name(name)
    elif not backend_of(site).has_devices:
        written = site.cartridges.filter(Q(files__gt=0) | ~Q(unfinished_writes=[]))
        if cartridge := written.exclude(state=models.CartridgeState.WRITTEN_OFF).first():
            raise Rejected(
                f"The site {site} has data on virtual cartridges, such as {cartridge}. Add the "
                "library as a new site, and move the copies with `strongroom policy set`."
            )


def connect_devices(run: Run, name: str, wiring: DeviceAddresses) -> list[str]:
    """Give a site a real library or new addresses. Return the serials of drives that it lost."""
    require_connectable(name)
    with write_leases.exclusive(run, models.Site(name=name)):
        site = models.Site.objects.filter(name=name).first() or new_site(name)
        wiring = wiring.with_drives_of(site)
        serials = wiring.verify()
        if site.pk and wiring.changer:
            _require_same_library(site, wiring.barcodes())
        with transaction.atomic():
            run.confirm()
            require_connectable(name)
            wiring.require_unclaimed(name, serials)
            dropped = _drop_old_equipment(site, serials) if site.pk else []
            marks = (AWAITED, RESTORED, UNCHECKED)
            awaited = {mark: True for mark in marks if site.library.get(mark)}
            site.library, site.offline_since = wiring.as_library() | awaited, None
            site.save()
        take_inventory(site)
    return dropped


def _require_same_library(site: models.Site, present: list[str]) -> None:
    """Refuse a library with none of the site's cartridges, as its address may be mistyped."""
    written = site.cartridges.filter(files__gt=0, missing=False, shelf="")
    expected = set(written.values_list("barcode", flat=True))
    if expected and expected.isdisjoint(present):
        raise Rejected(
            f"That library has none of the cartridges of {site}, such as {min(expected)}. "
            "Move them into it first. If they were destroyed, see `strongroom site replace`."
        )


def _drop_old_equipment(site: models.Site, serials: list[str]) -> list[str]:
    gone = site.drives.exclude(serial__in=serials)
    had_devices = backend_of(site).has_devices
    dropped = [drive.serial for drive in gone] if had_devices else []
    gone.delete()
    if not had_devices:
        site.cartridges.filter(files=0).delete()
        site.cleaners.all().delete()
    return dropped


def unerased(site: models.Site) -> QuerySet[models.Cartridge]:
    """Return the site's cartridges that have been written, and not erased or destroyed since."""
    return site.cartridges.filter(files__gt=0).exclude(state=models.CartridgeState.WRITTEN_OFF)
