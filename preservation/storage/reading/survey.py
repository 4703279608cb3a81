"""Checks what a cartridge still holds, after it has failed a write or has been missing."""

from contextlib import suppress
from functools import partial

from django.db.models import QuerySet

from preservation.catalogue.models import Cartridge, Record, Site
from preservation.errors import Unfinished
from preservation.jobs.run import Run
from preservation.layouts.damage import Damage, DamageLog, Fault
from preservation.storage.drives.mounting import hold_drives
from preservation.storage.handling.shelves import BY_HAND, OUT
from preservation.storage.ledger.cartridge_states import IN_USE
from preservation.storage.ledger.damage import record_and_update_states
from preservation.storage.ledger.placement import record_map
from preservation.storage.reading.catalogue_corrections.feed import CorrectingFeed
from preservation.tape.devices import TapeDrive
from preservation.tape.errors import DriveFault
from preservation.tape.held_drives import HeldDrives
from preservation.tape.survey import tape_files


def survey(run: Run, deck: HeldDrives, cartridge: Cartridge) -> None:
    """Check a cartridge's label and index records, find where its data ends, and record damage.

    No strip is read, so the write that waits is not held up for hours.
    """
    _check_records(run, deck, cartridge, cartridge.records.filter(superseded=False))


def returned_cartridges(site: Site) -> QuerySet[Cartridge]:
    """Return the cartridges that are back and unchecked, if they can be had without a person."""
    returned = site.cartridges.filter(state__in=IN_USE, has_returned=True, missing=False)
    return returned.exclude(OUT | BY_HAND)


def check_returned(run: Run, site: Site) -> None:
    """Read the label and the last index record of each cartridge that was missing.

    What bears its barcode now may be a blank, or may have been overwritten.
    """
    for barcode in list(returned_cartridges(site).values_list("barcode", flat=True)):
        # If it cannot be mounted now, the audit that its return has made due will read it.
        with suppress(Unfinished), hold_drives(run, site, [barcode], 1) as deck:
            cartridge = site.cartridges.get(barcode=barcode)
            ends = cartridge.records.filter(file__in=(0, cartridge.files - 1), superseded=False)
            _check_records(run, deck, cartridge, ends)
        site.cartridges.filter(barcode=barcode).update(has_returned=False)


def _check_records(
    run: Run, deck: HeldDrives, cartridge: Cartridge, records: QuerySet[Record]
) -> None:
    damage, barcode = DamageLog(), cartridge.barcode
    feed = CorrectingFeed(deck, run.scratch, damage)
    for record in records:
        feed.check_in_passing(record_map(record))
    feed.at_end = {barcode: partial(_find_end, damage, barcode)}
    with suppress(DriveFault):  # which says nothing of the cartridge
        feed.finish()
    record_and_update_states(damage)


def _find_end(damage: DamageLog, barcode: str, drive: TapeDrive) -> bool:
    if unread := damage.get((barcode, Fault.POINTED), Damage()).records:
        last = max((file.number for file in tape_files(drive)), default=-1)
        if last < max(unread):
            damage.note_end(barcode, last)
    return True
