"""Scans cartridges for data that the catalogue does not know, which must never be overwritten."""

from collections import Counter
from contextlib import suppress

from django.db import transaction
from django.db.models import QuerySet

from preservation.catalogue.models import Archive, Cartridge, CartridgeState, Site
from preservation.errors import Unfinished
from preservation.jobs.hosts import is_here
from preservation.jobs.run import Run
from preservation.jobs.runner import run_now
from preservation.layouts.read_retries import MOST_DRIVE_FAULTS
from preservation.storage.backends import site_status
from preservation.storage.backends.barcodes import Barcodes, forget_barcodes, labelled
from preservation.storage.backends.libraries import take_inventory
from preservation.storage.drives.grants import NoCompatibleDrive, NoDrive
from preservation.storage.drives.mounting import hold_drives
from preservation.storage.handling.shelves import BY_HAND, OUT
from preservation.storage.ledger import cartridge_states
from preservation.storage.ledger.generations import medium_of, written_at
from preservation.storage.ledger.stale_catalogue import AWAITED, RESTORED, UNCHECKED
from preservation.tape import errors
from preservation.tape.devices import TapeDrive
from preservation.tape.survey import has_unknown_data, owner

SCAN_WRITABLE = "look for news"  # the job that does `scan_writable_cartridges` on another host
SCAN_OPEN = "check open cartridges"  # the job that does `scan_open_cartridges`
_WRITABLE = (CartridgeState.BLANK, CartridgeState.OPEN)


def check_wrong_barcodes(run: Run, site: Site) -> None:
    """Read the label of each cartridge in the library that last had another's barcode."""
    skipped = (errors.CartridgeMissing, errors.CartridgeUnreachable, NoDrive, errors.Unloadable)
    for name in Barcodes(site).wrong:
        if name not in Barcodes(site).wrong:  # reading an earlier label has corrected it
            continue
        with suppress(*skipped), hold_drives(run, site, [name], 1, needed=()) as deck:
            if name not in deck.present and not site.cartridges.filter(barcode=name).exists():
                forget_barcodes(site, [name])  # it did not belong here, and has been taken out
            deck.unmount(name)
            deck.mount_together([name])
    wrong = Barcodes(site).wrong
    concerned = Cartridge.objects.filter(barcode__in=[*wrong, *wrong.values()])
    if wrong and not labelled(concerned).exists():
        forget_barcodes(site, wrong)  # they have been erased, and one blank is like another


class NotAdopted(Unfinished):
    """A site may hold data that `adopt` has yet to take into the catalogue."""

    def __init__(self, site: Site) -> None:
        super().__init__(
            f"The site {site} may hold data that the catalogue does not know. "
            "Nothing is written off; run `strongroom adopt`."
        )


def scan_past_end(barcode: str, drive: TapeDrive) -> bool:
    """Return whether a cartridge has unknown data, and if so mark it as foreign or ahead.

    The caller holds the cartridge, so no write is under way.
    """
    row = Cartridge.objects.filter(barcode=barcode)
    cartridge = row.get()
    try:
        if not has_unknown_data(drive, cartridge.files, cartridge.unfinished_writes):
            return False
        writer = None if cartridge.files else owner(drive)
        is_foreign = writer is not None and writer[0] != str(Archive.objects.get().id)
    except errors.Encrypted:
        if cartridge.files or cartridge.used:  # it has this archive's label
            raise
        is_foreign = True
    if is_foreign:
        cartridge_states.mark_foreign(row)
    else:
        cartridge_states.mark_ahead(row)
    return True


def scan_blanks(run: Run, site: Site) -> None:
    """Scan blanks in the order in which writes take them, as far as the first that is empty.

    Blanks that need a person or another drive are skipped: each is checked before it is written.
    """
    check_wrong_barcodes(run, site)
    unwritten = site.cartridges.filter(state__in=_WRITABLE, files=0, missing=False, suspect=False)
    unreadable = []
    for cartridge in unwritten.exclude(OUT | BY_HAND):
        if medium_of(cartridge) in unreadable:
            continue
        try:
            if not _scan(run, site, cartridge) and cartridge.state == CartridgeState.BLANK:
                return
        except NoCompatibleDrive as lack:  # as with the blanks that a migration leaves behind
            unreadable.append(lack.medium)
        except (errors.BarcodeOfOtherGeneration, errors.Inaccessible, errors.Unloadable):
            continue  # the first has an alert of its own, and a write would skip the others too


def scan_writable_cartridges(run: Run, site: Site) -> None:
    """Scan every cartridge that could have been written since the catalogue last knew it."""
    take_inventory(site)
    for cartridge in site.cartridges.filter(state__in=_WRITABLE, missing=False):
        with suppress(errors.Unloadable):
            _scan(run, site, cartridge)


def open_cartridges(site: Site) -> QuerySet[Cartridge]:
    """Return the open cartridges. A later write began on one of these, or on the first blank."""
    return site.cartridges.filter(written_at(site), state=CartridgeState.OPEN, missing=False)


def scan_open_cartridges(run: Run, site: Site) -> None:
    """Scan the open cartridges and the first blanks, and count the site as checked."""
    take_inventory(site)
    _scan_blanks_and(run, site, open_cartridges(site))
    with transaction.atomic():
        site.refresh_from_db(fields=["library"])
        site.library.pop(UNCHECKED, None)
        site.save(update_fields=["library"])


def scan_open_cartridges_in_library(run: Run, site: Site) -> None:
    """Scan the open cartridges and the first blanks, except any that a person must fetch."""
    with suppress(NoCompatibleDrive):
        _scan_blanks_and(run, site, open_cartridges(site).exclude(OUT | BY_HAND))


def _scan_blanks_and(run: Run, site: Site, cartridges: QuerySet[Cartridge]) -> None:
    scan_blanks(run, site)
    for cartridge in cartridges:
        with suppress(errors.Unloadable):  # which is now suspect, and takes no write
            _scan(run, site, cartridge)


def require_adopted(run: Run, site: Site) -> None:
    """Raise `NotAdopted` if a site that is back after a recovery has data to take in first."""
    site.refresh_from_db(fields=["library"])
    if site.library.get(AWAITED):
        scan_writable_cartridges(run, site)
        if site.cartridges.filter(state=CartridgeState.AHEAD).exists():
            raise NotAdopted(site)
        stop_awaiting(site)


def stop_awaiting(site: Site) -> None:
    if site.library.pop(AWAITED, False):
        site.save(update_fields=["library"])


def why_loss_is_uncertain(run: Run, *, look: bool) -> str:
    """Return why a site may hold copies that the catalogue does not know, or "" if none may."""
    for site in Site.objects.all():
        must_scan = look and not site_status.can_be_skipped(site)
        try:
            if must_scan and is_here(site):
                scan_writable_cartridges(run, site)
            elif must_scan:
                run_now(SCAN_WRITABLE, site=site.name)
        except Unfinished as obstacle:
            return str(obstacle)
        is_unread = site.library.get(AWAITED) or site.library.get(RESTORED)
        if is_unread or site.cartridges.filter(state=CartridgeState.AHEAD):
            return str(NotAdopted(site))
    return ""


def _scan(run: Run, site: Site, cartridge: Cartridge) -> bool:
    """Mount a cartridge and `scan_past_end`. A drive that keeps failing is avoided if possible."""
    faults: Counter[str] = Counter()
    while True:
        try:
            with hold_drives(run, site, [cartridge.barcode], 1) as deck:
                (drive,) = deck.mount_together([cartridge.barcode])
                return scan_past_end(cartridge.barcode, drive)
        except errors.CartridgeMissing:
            return False
        except errors.DriveFault as fault:
            faults[fault.serial] += 1
            if faults[fault.serial] > MOST_DRIVE_FAULTS:
                raise
            if faults[fault.serial] == MOST_DRIVE_FAULTS:
                run.obstacles[site.pk].avoided.setdefault(fault.serial, cartridge.barcode)
