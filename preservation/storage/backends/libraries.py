"""Reaching a site's library, and keeping the catalogue's view of it current."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from django.utils import timezone

from preservation.catalogue.models import Site
from preservation.config.current import home, in_home
from preservation.errors import Unfinished
from preservation.jobs.hosts import require_here
from preservation.storage.backends.barcodes import ChangerByLabel
from preservation.storage.backends.inventory import look_into, note_contents
from preservation.tape.devices import Changer
from preservation.tape.errors import LibraryOffline
from preservation.tape.scsi.library import ScsiLibrary
from preservation.tape.virtual.library import VirtualLibrary

VIRTUAL, SCSI, STANDALONE = "virtual", "scsi", "standalone"  # the kinds of `Site.library`


class SiteOffline(Unfinished):
    def __init__(self, site: Site, cause: LibraryOffline) -> None:
        super().__init__(
            f"The site {site} is offline: {cause}. Nothing there is written off; "
            "try again when it is back."
        )


def is_virtual(site: Site) -> bool:
    return bool(site.library["kind"] == VIRTUAL)


def virtual_at(folder: Path) -> dict[str, str]:
    """A value for `Site.library`. A library within the home moves with it."""
    place, inside = folder.resolve(), home().path.resolve()
    path = place.relative_to(inside) if place.is_relative_to(inside) else place
    return {"kind": VIRTUAL, "path": str(path)}


def address_of(site: Site) -> str:
    """A library's folder, its changer, or its only drive."""
    if path := site.library.get("path"):
        return str(in_home(path))
    return str(site.library.get("changer") or site.library["drives"][0])


def open_library(site: Site) -> Changer:
    library = site.library
    if library["kind"] == STANDALONE:
        from preservation.storage.backends.standalone import standalone_changer

        return standalone_changer(site)
    if library["kind"] == SCSI:
        return ScsiLibrary(library["changer"], library["drives"], library.get("elements") or None)
    return VirtualLibrary(in_home(library["path"]))


@contextmanager
def library_at(site: Site) -> Iterator[Changer]:
    try:
        require_here(site)
    except LibraryOffline as cause:  # which says nothing of how the site itself is
        raise SiteOffline(site, cause) from cause
    row = Site.objects.filter(pk=site.pk)
    try:
        with closing(open_library(site)) as changer:
            if row.exclude(offline_since=None).exists():
                changer.slots()  # opening alone need not reach a device
                row.update(offline_since=None)
            # A standalone drive reads no barcodes, and has always gone by labels.
            yield changer if site.library["kind"] == STANDALONE else ChangerByLabel(site, changer)
    except LibraryOffline as cause:
        row.filter(offline_since=None).update(offline_since=timezone.now())
        raise SiteOffline(site, cause) from cause


def require_writable(site: Site) -> None:
    """Raise LibraryReadOnly for a virtual library that cannot be written. Call in `library_at`."""
    if is_virtual(site):
        VirtualLibrary(in_home(site.library["path"])).require_writable()


def take_inventory(site: Site) -> None:
    """Note new drives and cartridges, and those that have gone or come back.

    A new cartridge counts as blank until it is mounted: nothing is written without that check.
    """
    with library_at(site) as changer:
        contents = look_into(site, changer)
    note_contents(site, contents)
