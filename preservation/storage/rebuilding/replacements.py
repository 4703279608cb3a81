"""Chooses the cartridge to which a failed one's strips go, and gives it that one's place."""

from django.db import transaction
from django.db.models import Q, QuerySet

from preservation.catalogue.models import Archive, Cartridge, CartridgeState, Rebuild
from preservation.errors import Unfinished
from preservation.jobs.run import Run
from preservation.layouts.rebuilding import REBUILD_FORMAT
from preservation.storage.backends import backend_of
from preservation.storage.drives.mounting import hold_drives
from preservation.storage.handling.shelves import OUT
from preservation.storage.ledger import cartridge_states
from preservation.storage.ledger.blank_stock import blanks_at, inaccessible_at
from preservation.storage.ledger.generations import written_at
from preservation.storage.writing.choose_blanks import choose_blanks
from preservation.tape.appending import erase_lone_label
from preservation.tape.label import FORMAT_VERSION


class NoBlankForRebuild(Unfinished):
    def __init__(self, failed: Cartridge) -> None:
        site = failed.site
        super().__init__(
            f"The site {site} has too few blank cartridges: rebuilding {failed} needs one. "
            f"Add blank cartridges {backend_of(site).how_to_add_blanks()}, "
            "then run `strongroom flush`."
        )


def takes_writes_over(failed: Cartridge) -> bool:
    """Return whether later writes are to go to the failed cartridge's replacement."""
    assert failed.set
    failed.refresh_from_db(fields=["state", "filled"])
    failed.set.refresh_from_db(fields=["is_open"])
    if failed.set.is_written_across:
        return failed.set.is_open
    return failed.state == CartridgeState.OPEN


def stand_ins(failed: Cartridge) -> QuerySet[Cartridge]:
    """Return the writable cartridges that a rebuild was begun on, or that have the failed's place.

    One that took a place in a set that is written across has just the room that the strips need.
    """
    assert failed.set
    site = failed.site
    chosen = Q(pk__in=failed.rebuilds.filter(finished_at=None).values("replacement"))
    if failed.set.is_written_across:
        chosen |= Q(set=failed.set, position=failed.position, format__gte=REBUILD_FORMAT)
    writable = site.cartridges.filter(chosen, written_at(site), state=CartridgeState.OPEN)
    fit = writable.filter(missing=False, suspect=False, leaving="")
    return fit.exclude(OUT).exclude(barcode__in=inaccessible_at(site))


@transaction.atomic
def open_rebuild(failed: Cartridge, size: int) -> Rebuild:
    """Return the rebuild to go on with. If it needs a blank, that is one with room for `size`."""
    replacement = stand_ins(failed).first() or _open_blank(failed, size)
    return failed.rebuilds.get_or_create(replacement=replacement, finished_at=None)[0]


def _open_blank(failed: Cartridge, size: int) -> Cartridge:
    assert failed.set
    blanks, beside = blanks_at(failed.site), failed.set.cartridges.exclude(pk=failed.pk)
    long_enough = blanks.filter(capacity__gte=size)
    if not (chosen := choose_blanks(long_enough, 1, beside) or choose_blanks(blanks, 1, beside)):
        raise NoBlankForRebuild(failed)
    if failed.set.is_written_across:
        in_place = failed.set.cartridges.filter(position=failed.position)
        cartridge_states.close(in_place.filter(state=CartridgeState.OPEN))
    cartridge_states.open_in_set(chosen[0], failed.set, failed.position or 0, failed.family)
    return chosen[0]


def renew_label(run: Run, blank: Cartridge) -> None:
    """Take off a label whose program would not understand a rebuild. The write adds a new one."""
    if blank.format >= REBUILD_FORMAT:
        return
    with hold_drives(run, blank.site, [blank.barcode], 1, writing=True) as deck:
        (drive,) = deck.mount_together([blank.barcode])
        run.confirm()
        # First, so that after a kill the cartridge is not blamed for the lack of a label.
        Cartridge.objects.filter(pk=blank.pk).update(format=FORMAT_VERSION, used=0)
        erase_lone_label(drive, str(Archive.objects.get().id), blank.barcode)
        deck.landmarks.pop(blank.barcode, None)
    blank.refresh_from_db()


@transaction.atomic
def end_writing(failed: Cartridge) -> None:
    """Leave each replacement open or closed, as the failed cartridge was, or else give it up."""
    goes_on = takes_writes_over(failed)
    for rebuild in failed.rebuilds.filter(finished_at=None).select_related("replacement"):
        row = Cartridge.objects.filter(pk=rebuild.replacement_id or 0)
        is_open = row.filter(state=CartridgeState.OPEN)
        if not rebuild.written_at:
            _give_up(row.filter(state__in=cartridge_states.IN_USE).first(), rebuild)
        elif goes_on:
            cartridge_states.close(
                failed.site.cartridges.filter(pk=failed.pk, state=CartridgeState.OPEN)
            )
        elif failed.filled:
            cartridge_states.close_as_full(is_open)
        else:
            cartridge_states.close(is_open)


def _give_up(replacement: Cartridge | None, rebuild: Rebuild) -> None:
    """Forget a rebuild that moved no strip. A stand-in that holds other writes stays as it is."""
    rebuild.delete()
    if replacement is None or replacement.strips.exists() or _has_shared_records(replacement):
        return
    if replacement.files or replacement.unfinished_writes or replacement.suspect:
        cartridge_states.retire(replacement)
    else:
        cartridge_states.mark_blank(replacement, used=replacement.used, format=replacement.format)


def _has_shared_records(cartridge: Cartridge) -> bool:
    others = Cartridge.objects.exclude(pk=cartridge.pk)
    return others.filter(records__index_id__in=cartridge.records.values("index_id")).exists()
