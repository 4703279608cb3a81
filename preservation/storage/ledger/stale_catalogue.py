"""Notices that the catalogue is older than the tapes, and refuses what could then do harm.

The catalogue counts the writes to tape, and a file in the home repeats that count after each
commit. So the file is ahead only if an older catalogue has been put back.
"""

import logging

from django.db import transaction
from django.db.models import F, Q, QuerySet

from preservation.catalogue.models import Archive, Cartridge, CartridgeState, Site
from preservation.config.current import home
from preservation.errors import Unfinished
from preservation.jobs.hosts import is_main_host

log = logging.getLogger(__name__)
# Keys of `Site.library`.
AWAITED = "awaited"  # from `recover` until the site's cartridges have all been taken in
RESTORED = "restored"  # from putting back a catalogue until the site's cartridges have been read
UNCHECKED = "unchecked"  # from finding no count until the site's open cartridges are checked


class CatalogueStale(Unfinished):
    """An action that could destroy or fork a package must wait for `adopt`."""

    def __init__(self, act: str, why: str) -> None:
        super().__init__(
            f"{act} must wait. {why} A newer version, hold or deletion may be on tape. "
            "`strongroom serve` takes that in by itself, and so does `strongroom adopt`."
        )


def unadopted_sites() -> QuerySet[Site]:
    """Return the sites whose cartridges may record things that the catalogue does not know."""
    # A cartridge that is lost for good could never be adopted. It counts again if it comes back.
    ahead = Cartridge.objects.filter(state=CartridgeState.AHEAD, missing=False)
    return Site.objects.filter(Q(library__has_key=RESTORED) | Q(pk__in=ahead.values("site")))


def unchecked_sites() -> QuerySet[Site]:
    """Return the other sites, where nobody has looked for such cartridges since an upgrade.

    Nothing is refused for these, or an upgrade would stop programs that ran before it.
    """
    return Site.objects.filter(library__has_key=UNCHECKED).exclude(pk__in=unadopted_sites())


def is_stale() -> bool:
    return unadopted_sites().exists()


def why_unadopted(site: Site) -> str:
    """Return a sentence that says why a site is among the `unadopted_sites`."""
    place = f"{site}, which is offline," if site.offline_since else str(site)
    if site.library.get(RESTORED):
        return (
            f"The catalogue was restored from a backup, and the cartridges at {place} have not "
            "all been read since."
        )
    return f"Cartridges at {place} hold data that the catalogue does not know."


def require_current(act: str) -> None:
    """Raise `CatalogueStale` until every site has been adopted. `act` begins the message."""
    compare_with_home()
    if sites := unadopted_sites():
        raise CatalogueStale(act, " ".join(map(why_unadopted, sites)))


def count_write() -> None:
    """Count a write to tape. Call this in the transaction that comes before it."""
    compare_with_home()
    Archive.objects.update(writes=F("writes") + 1)
    transaction.on_commit(_update_home)


def compare_with_home() -> None:
    """Mark the sites if the catalogue is older than the home, or if the home cannot tell."""
    if (archive := Archive.objects.first()) is None or _read(archive) == archive.writes:
        return
    with transaction.atomic():
        archive.refresh_from_db()
        counted = _read(archive)
        if counted is None and is_main_host():  # as after an upgrade from 1.0.0
            in_use = Site.objects.filter(targets__policies__isnull=False).distinct()
            _mark(list(in_use), UNCHECKED)
            Archive.objects.update(writes=F("writes") + 1)  # so that any earlier copy is behind
        elif counted is not None and counted > archive.writes:
            _mark(list(Site.objects.exclude(library__has_key=RESTORED)), RESTORED, AWAITED)
            Archive.objects.update(writes=counted)
        transaction.on_commit(_update_home)


def _mark(sites: list[Site], *keys: str) -> None:
    for site in sites:
        site.library |= dict.fromkeys(keys, True)
        site.save(update_fields=["library"])


@transaction.atomic  # one at a time, or a lower count could replace a higher one
def _update_home() -> None:
    archive = Archive.objects.get()
    if (counted := _read(archive)) is None or counted < archive.writes:
        save_count(archive)


def _read(archive: Archive) -> int | None:
    """Return the count in the home, or None if it has none for this archive."""
    try:
        owner, count = home().write_count_file.read_text().split()
        return int(count) if owner == str(archive.id) and len(count) < 19 else None
    except (OSError, ValueError):
        return None


def save_count(archive: Archive) -> None:
    """Give the home the catalogue's count. Call this as soon as a catalogue is made."""
    try:
        home().write_private(home().write_count_file, f"{archive.id} {archive.writes}")
    except OSError as error:  # a full disk must not stop a flush, which is what frees it
        log.warning("%s could not be written: %s", home().write_count_file, error)
