"""Merges rebuilds into the catalogue: their strips move, and the cartridges that failed retire."""

from collections import defaultdict

from django.db import transaction

from preservation.catalogue.models import Cartridge, Record, Site, Strip
from preservation.storage.ledger import rebuilt_strips
from preservation.storage.ledger.package_states import update_states
from preservation.storage.recovery.tape_scan import ScannedIndex, TapeScan


@transaction.atomic
def merge_rebuilds(scan: TapeScan, new_indexes: list[ScannedIndex]) -> None:
    """Move each strip that a new index claims, if the catalogue has it where the rebuild found it.

    A group that is new to the catalogue has its strips in their latest places already.
    """
    indexes = defaultdict(list)
    for index in scan.in_order():
        if index.replaces:
            indexes[index.replaces, index.members[0]].append(index)
    new = {index.id for index in new_indexes}
    for (failed, replacement), own in indexes.items():
        known = Cartridge.objects.in_bulk([failed, replacement], field_name="barcode")
        if failed in known and replacement in known and any(index.id in new for index in own):
            _move_claimed(known[failed], known[replacement], own)
            if _was_erased_after(scan, failed, own[-1]):
                known[failed].rebuilds.filter(replacement=known[replacement]).delete()


def _move_claimed(failed: Cartridge, replacement: Cartridge, indexes: list[ScannedIndex]) -> None:
    claims = {strip: file for index in indexes for strip, file in index.claims.items()}
    strips = Strip.objects.filter(cartridge__in=[failed, replacement]).defer("checksums")
    moved = {
        strip: claims[key]
        for strip in strips
        if (key := (str(strip.group_id), strip.member, strip.first_row)) in claims
    }
    if not moved:
        return
    rebuild = failed.rebuilds.filter(replacement=replacement).last()
    rebuild = rebuild or failed.rebuilds.create(replacement=replacement)
    for strip, file in moved.items():
        rebuilt_strips.move(rebuild, strip, file, indexes[-1].written_at)
    copies = rebuilt_strips.copies_moved_by(rebuild)
    update_states(copies.values_list("version__package", flat=True))


def _was_erased_after(scan: TapeScan, barcode: str, rebuilt: ScannedIndex) -> bool:
    """Return whether a failed cartridge is now a blank or someone else's, or was written again."""
    if (found := scan.cartridges.get(barcode)) and found.files <= 1:
        return True
    later = (index for index in scan.indexes.values() if index.sequence > rebuilt.sequence)
    return any(barcode in index.members for index in later)


def finish_rebuilds(site: Site) -> None:
    """End the rebuilds that a history shows to have been read back. A repair ends the others."""
    _supersede_moved_records(site)
    for rebuild in rebuilt_strips.unfinished_at(site).exclude(written_at=None):
        if rebuilt_strips.has_events(rebuild):
            rebuilt_strips.finish(rebuild, rebuild.written_at)


def _supersede_moved_records(site: Site) -> None:
    """Take out of their groups the index records of strips that have moved."""
    for failed in Cartridge.objects.filter(site=site, rebuilds__isnull=False).distinct():
        indexes = Record.objects.filter(cartridge=failed, group__isnull=False)
        moved = indexes.exclude(group__in=failed.strips.values("group"))
        moved.update(group=None, superseded=True)
