"""Giving a site a real library, or new addresses for the one that it has."""

from django.db import transaction
from django.db.models import Q

from preservation.catalogue.models import CartridgeState, Site
from preservation.errors import Rejected
from preservation.jobs import leases
from preservation.jobs.run import Run
from preservation.storage.backends import backend_of
from preservation.storage.backends.device_addresses import DeviceAddresses
from preservation.storage.backends.libraries import take_inventory
from preservation.storage.ledger.job_names import write_lease
from preservation.storage.ledger.stale_catalogue import AWAITED, RESTORED, UNCHECKED
from preservation.storage.operations.sites import new_site, require_free_name


def require_connectable(name: str) -> None:
    if not (site := Site.objects.filter(name=name).first()):
        require_free_name(name)
    elif not backend_of(site).has_devices:
        written = site.cartridges.filter(Q(files__gt=0) | ~Q(unfinished_writes=[]))
        if cartridge := written.exclude(state=CartridgeState.WRITTEN_OFF).first():
            raise Rejected(
                f"The site {site} has data on virtual cartridges, such as {cartridge}. Add the "
                "library as a new site, and move the copies with `strongroom policy set`."
            )


def connect(run: Run, name: str, wiring: DeviceAddresses) -> list[str]:
    """Returns the serials of real drives that the site had, and has no longer."""
    require_connectable(name)
    with leases.holding(run, write_lease(Site(name=name))):
        site = Site.objects.filter(name=name).first() or new_site(name)
        wiring = wiring.with_drives_of(site)
        serials = wiring.verify()
        if site.pk and wiring.changer:
            _require_same_library(site, wiring.barcodes())
        with transaction.atomic():
            run.confirm()
            require_connectable(name)
            wiring.require_unclaimed(name, serials)
            dropped = _let_go(site, serials) if site.pk else []
            marks = (AWAITED, RESTORED, UNCHECKED)
            awaited = {mark: True for mark in marks if site.library.get(mark)}
            site.library, site.offline_since = wiring.as_library() | awaited, None
            site.save()
        take_inventory(site)
    return dropped


def _require_same_library(site: Site, present: list[str]) -> None:
    """A slip in an address must not make all of a site's cartridges seem lost."""
    written = site.cartridges.filter(files__gt=0, missing=False, shelf="")
    expected = set(written.values_list("barcode", flat=True))
    if expected and expected.isdisjoint(present):
        raise Rejected(
            f"That library has none of the cartridges of {site}, such as {min(expected)}. "
            "Move them into it first. If they were destroyed, see `strongroom site replace`."
        )


def _let_go(site: Site, serials: list[str]) -> list[str]:
    gone = site.drives.exclude(serial__in=serials)
    had_devices = backend_of(site).has_devices
    dropped = [drive.serial for drive in gone] if had_devices else []
    gone.delete()
    if not had_devices:
        site.cartridges.filter(files=0).delete()
        site.cleaners.all().delete()
    return dropped
