"""Merges rebuilds into the catalogue: their strips move, and the cartridges that failed retire."""

from collections import defaultdict

from django.db import transaction

from preservation.catalogue.models import Cartridge, Rebuild, Record, Site, Strip
from preservation.storage.ledger import rebuilt_strips
from preservation.storage.ledger.package_states import update_states
from preservation.storage.recovery.tape_scan import ScannedIndex, StripKey


@transaction.atomic
def merge_rebuilds(new_indexes: list[ScannedIndex]) -> None:
    """Move each strip that a new index claims, if the catalogue has it where the rebuild found it.

    A group that is new to the catalogue has its strips in their latest places already.
    """
    files: defaultdict[tuple[str, str], dict[StripKey, int]] = defaultdict(dict)
    last: dict[tuple[str, str], ScannedIndex] = {}
    for index in new_indexes:
        if index.replaces:
            files[index.replaces, index.members[0]] |= index.claims
            last[index.replaces, index.members[0]] = index
    for (failed, replacement), claims in files.items():
        known = Cartridge.objects.in_bulk([failed, replacement], field_name="barcode")
        if failed in known and replacement in known:
            _merge(known[failed], known[replacement], claims, last[failed, replacement])


def _merge(
    failed: Cartridge, replacement: Cartridge, claims: dict[StripKey, int], last: ScannedIndex
) -> None:
    strips = Strip.objects.filter(cartridge__in=[failed, replacement]).defer("checksums")
    moved = {
        strip: claims[key]
        for strip in strips
        if (key := (str(strip.group_id), strip.member, strip.first_row)) in claims
    }
    if not moved:
        return
    rebuild = Rebuild.objects.get_or_create(failed=failed, replacement=replacement)[0]
    for strip, file in moved.items():
        rebuilt_strips.move(rebuild, strip, file, last.written_at)
    copies = rebuilt_strips.copies_moved_by(rebuild)
    update_states(copies.values_list("version__package", flat=True))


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
