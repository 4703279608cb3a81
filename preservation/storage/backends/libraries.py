"""Opens a site's library, of whatever kind, and records whether it could be reached."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from django.utils import timezone

from preservation.catalogue.models import Site
from preservation.errors import Unfinished
from preservation.jobs.hosts import require_here
from preservation.storage.backends.barcodes import ChangerByLabel
from preservation.storage.backends.base import backend_of
from preservation.storage.backends.inventory import note_contents, read_contents
from preservation.tape.devices import Changer
from preservation.tape.errors import LibraryOffline


class SiteOffline(Unfinished):
    """A site's library cannot be reached. That is never taken for a loss."""

    def __init__(self, site: Site, cause: LibraryOffline) -> None:
        super().__init__(
            f"The site {site} is offline: {cause}. Nothing there is written off; "
            "try again when it is back."
        )


@contextmanager
def library_at(site: Site) -> Iterator[Changer]:
    """Open the site's changer, or mark the site offline and raise `SiteOffline`."""
    try:
        require_here(site)
    except LibraryOffline as cause:  # which says nothing of how the site itself is
        raise SiteOffline(site, cause) from cause
    backend, row = backend_of(site), Site.objects.filter(pk=site.pk)
    try:
        with closing(backend.open()) as changer:
            if row.exclude(offline_since=None).exists():
                changer.slots()  # opening alone need not reach a device
                row.update(offline_since=None)
            yield ChangerByLabel(site, changer) if backend.reads_barcodes else changer
    except LibraryOffline as cause:
        row.filter(offline_since=None).update(offline_since=timezone.now())
        raise SiteOffline(site, cause) from cause


def take_inventory(site: Site) -> None:
    """Record new drives and cartridges, and those that have gone or come back.

    A new cartridge counts as blank until it is mounted: nothing is written without that check.
    """
    with library_at(site) as changer:
        contents = read_contents(site, changer)
    note_contents(site, contents)
