"""Noticing, without a drive, that the catalogue is older than the rest of its home.

The catalogue counts the writes to tape, and a file in the home repeats that count after each
commit. So the file is ahead only if an older catalogue has been put back.
"""

import logging

from django.db import transaction
from django.db.models import F

from preservation.catalogue.models import Archive, Site
from preservation.config.current import home
from preservation.jobs.hosts import is_main_host

log = logging.getLogger(__name__)

# Keys of `Site.library`.
AWAITED = "awaited"  # from `recover` until the site's cartridges have all been taken in
RESTORED = "restored"  # from putting back a catalogue until the site's cartridges have been read
UNCHECKED = "unchecked"  # from finding no count until the site's open cartridges are checked


def start_count(archive: Archive) -> None:
    """Give the home the count of a catalogue that has just been made."""
    _write(archive)


def count_write() -> None:
    """Call this in the transaction that comes before a write to tape."""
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
        _write(archive)


def _read(archive: Archive) -> int | None:
    """Return None if the home has no count for this archive."""
    try:
        owner, count = home().write_count_file.read_text().split()
        return int(count) if owner == str(archive.id) and len(count) < 19 else None
    except (OSError, ValueError):
        return None


def _write(archive: Archive) -> None:
    try:
        home().write_private(home().write_count_file, f"{archive.id} {archive.writes}")
    except OSError as error:  # a full disk must not stop a flush, which is what frees it
        log.warning("%s could not be written: %s", home().write_count_file, error)
