"""Merges rebuilds into the catalogue: their strips move, and the cartridges that failed retire."""

from collections import defaultdict
from dataclasses import dataclass, field

from django.db import transaction

from preservation.catalogue.models import Cartridge, CartridgeState, CopyState, Record, Site, Strip
from preservation.storage.ledger import cartridge_states, rebuilt_strips
from preservation.storage.ledger.damage import copies_on
from preservation.storage.ledger.package_states import update_states
from preservation.storage.recovery.scanned_groups import NOWHERE
from preservation.storage.recovery.tape_scan import ScannedIndex, StripKey, TapeScan


@dataclass
class ScannedRebuild:
    """The strips that went from one cartridge to another, and the indexes that show it.

    It is `implied` if the replacement's own indexes are gone, and a rebuild of that one is known.
    """

    failed: str
    replacement: str
    implied: bool
    files: dict[StripKey, int] = field(default_factory=dict)
    indexes: list[ScannedIndex] = field(default_factory=list)
    first_held: int = 0  # the sequence of a write that had these strips on the failed cartridge


@transaction.atomic
def merge_rebuilds(scan: TapeScan, new_indexes: list[ScannedIndex]) -> None:
    """Move each strip that a new index claims, if the catalogue has it where a rebuild found it.

    A group that is new to the catalogue has its strips in their latest places already.
    """
    new = {index.id for index in new_indexes}
    for each in _scanned_rebuilds(scan):
        if new.isdisjoint(index.id for index in each.indexes):
            continue
        failed = Cartridge.objects.filter(barcode=each.failed).first()
        if failed is None:
            continue
        _move_claimed(scan, each, failed, _replacement(scan, each, failed))
        if _was_erased(scan, each):
            failed.rebuilds.filter(replacement__barcode=each.replacement).delete()
            earlier = failed.rebuilds_received.filter(written_at__lte=each.indexes[-1].written_at)
            earlier.update(replacement=None)
            _retire_if_empty(scan, failed)


def _scanned_rebuilds(scan: TapeScan) -> list[ScannedRebuild]:
    """Return the rebuilds, oldest first."""
    found: dict[tuple[str, str, bool], ScannedRebuild] = {}
    holders: dict[StripKey, dict[str, int]] = defaultdict(dict)  # each with a write's sequence

    def note(failed: str, to: str, strip: StripKey, file: int, index: ScannedIndex) -> None:
        names = failed, to, file == NOWHERE
        rebuild = found.setdefault(names, ScannedRebuild(*names))
        rebuild.files[strip] = file
        rebuild.first_held = holders[strip].get(failed, index.sequence)
        if not rebuild.indexes or rebuild.indexes[-1] is not index:
            rebuild.indexes.append(index)
        holders[strip][to] = index.sequence

    for index in scan.in_order():
        for strip, file in index.claims.items():
            assert index.replaces
            if holders[strip] and index.replaces not in holders[strip]:
                note([*holders[strip]][-1], index.replaces, strip, NOWHERE, index)
            holders[strip].setdefault(index.replaces, index.sequence)
            note(index.replaces, index.members[0], strip, file, index)
        for listed in index.facts.get("group", {}).get("strips", ()):
            strip = str(index.group_id), listed["member"], listed["first_row"]
            if strip in scan.rebuilt_places and not holders[strip]:
                holders[strip][listed["barcode"]] = index.sequence
    return sorted(found.values(), key=lambda each: (each.indexes[-1].sequence, not each.implied))


def _replacement(scan: TapeScan, scanned: ScannedRebuild, failed: Cartridge) -> Cartridge:
    """Return the replacement's row. One that was lost in its turn may be in no index's set."""
    row = Cartridge.objects.filter(barcode=scanned.replacement).first() or Cartridge(
        site=failed.site, barcode=scanned.replacement, missing=True, capacity=failed.capacity
    )
    if row.missing and row.state == CartridgeState.BLANK and row.barcode not in scan.cartridges:
        row.set_id, row.position, row.family_id = failed.set_id, failed.position, failed.family_id
        row.save()
        cartridge_states.mark_ahead(row)
    return row


def _move_claimed(
    scan: TapeScan, scanned: ScannedRebuild, failed: Cartridge, replacement: Cartridge
) -> None:
    last = scanned.indexes[-1]
    latest = {scan.rebuilt_places[strip][0] for strip in scanned.files}
    holders = {scanned.failed, scanned.replacement, *latest}
    strips = Strip.objects.filter(cartridge__barcode__in=holders).defer("checksums")
    if scanned.implied:  # the catalogue may know better where they went
        strips = strips.exclude(group__pieces__container__rebuilds__failed=failed)
    moved = {
        strip: scanned.files[key]
        for strip in strips
        if (key := (str(strip.group_id), strip.member, strip.first_row)) in scanned.files
    }
    if not moved:
        return
    rebuild = failed.rebuilds.filter(replacement=replacement).last()
    rebuild = rebuild or failed.rebuilds.create(replacement=replacement)
    for strip, file in moved.items():
        if strip.cartridge_id in (failed.pk, replacement.pk):
            rebuilt_strips.move(rebuild, strip, file, last.written_at)
        else:
            rebuilt_strips.record_departure(rebuild, strip, last.written_at)
    copies = rebuilt_strips.copies_moved_by(rebuild)
    update_states(copies.values_list("version__package", flat=True))


def _was_erased(scan: TapeScan, scanned: ScannedRebuild) -> bool:
    """Return whether a failed cartridge is now a blank or someone else's, or was written again."""
    if found := scan.cartridges.get(scanned.failed):
        oldest = min((index.sequence for index in found.indexes.values()), default=0)
        if found.files <= 1 or (scanned.implied and oldest > scanned.first_held):
            return True
    rebuilt = scanned.indexes[-1].sequence
    later = (index for index in scan.indexes.values() if index.sequence > rebuilt)
    return any(scanned.failed in index.members for index in later)


def _retire_if_empty(scan: TapeScan, erased: Cartridge) -> None:
    """Retire an erased cartridge that an older catalogue has in use, or audits would blame it."""
    found = scan.cartridges.get(erased.barcode)
    is_needed = copies_on([erased]).exclude(state=CopyState.RETIRED).exists()
    if found and found.files <= 1 < erased.files and not is_needed:
        cartridge_states.retire(erased)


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
