"""Merges sets, cartridges and their records into the catalogue.

`merge_sets` first closes the cartridges to writes. `finish_cartridges` reopens them at the end.
"""

from collections.abc import Iterator
from uuid import UUID

from django.db import transaction

from preservation.catalogue.models import (
    Cartridge,
    CartridgeState,
    CopyState,
    Family,
    Group,
    JournalPosition,
    Record,
    Site,
)
from preservation.storage.ledger import cartridge_states
from preservation.storage.ledger.cartridge_states import IN_USE
from preservation.storage.ledger.damage import copies_on, mentions_in
from preservation.storage.ledger.package_states import live_copies
from preservation.storage.reading.verify import were_read_back
from preservation.storage.recovery import set_members
from preservation.storage.recovery.merge_containers import covering_group
from preservation.storage.recovery.merge_rebuilds import finish_rebuilds
from preservation.storage.recovery.scanned_groups import NOWHERE, ScannedGroup
from preservation.storage.recovery.tape_scan import ScannedCartridge, ScannedIndex, TapeScan
from preservation.storage.writing.containers import record_positions
from preservation.storage.writing.sets import close_set

DAMAGED = "0" * 64  # the checksum of a record that could not be read, so that audits find it
INTERRUPTED = "interrupted"  # stands for the id of a write that left no index

_UNDECIDED = (CartridgeState.BLANK, CartridgeState.AHEAD, CartridgeState.OPEN)
_UNRETIRED = [state for state in CopyState if state != CopyState.RETIRED]


@transaction.atomic
def merge_sets(scan: TapeScan, new_indexes: list[ScannedIndex]) -> None:
    for index in new_indexes:
        set_members.make_set(index)
    for barcode, member in set_members.latest_members(new_indexes).items():
        found = scan.cartridges.get(barcode)
        if found and found.indexes:  # it may have been erased, and given to another set
            member = set_members.latest_members(found.indexes.values())[barcode]
        elif found and (found.foreign or not found.files):
            continue
        cartridge = _cartridge(member.account, barcode)
        if found:
            _forget_erased(cartridge, found)
        if member.is_sure or not cartridge.set_id:
            cartridge.set_id, cartridge.position = UUID(member.set_id), member.position
            cartridge.family = Family.with_key(member.family) if member.family else None
        cartridge.save()
        if cartridge.state in _UNDECIDED or (found and found.files > cartridge.files):
            cartridge_states.mark_ahead(cartridge)


@transaction.atomic
def finish_cartridges(
    scan: TapeScan,
    groups: dict[str, ScannedGroup],
    new_indexes: list[ScannedIndex],
    sites: list[Site],
) -> None:
    """Record the index records, and give each cartridge its state.

    Until this is committed the indexes count as new, so a stopped merge is simply run again.
    """
    for index in scan.in_order():
        _record_index(index, groups[index.group_id] if index.group_id else None)
    record_positions(_new_positions(scan, new_indexes))
    latest = set_members.latest_writes(scan.in_order())
    current = set_members.current_members(scan.in_order())
    for cartridge in Cartridge.objects.filter(site__in=sites):
        last = latest.get(str(cartridge.set_id))
        found = scan.cartridges.get(cartridge.barcode)
        is_member = (str(cartridge.set_id), cartridge.barcode) in current
        if last and is_member and last.facts["set"].get("formation"):
            # It may have been emptied by itself, with no blank taking its position.
            wrote_last = found is not None and cartridge.barcode in last.members
            is_member = wrote_last or not has_only_retired_copies(cartridge)
        if found:
            _restore_state(cartridge, found, is_member)
        elif last and cartridge.state == CartridgeState.AHEAD:
            _restore_missing_state(cartridge, is_member)
    set_members.close_earlier_sets(latest, {index.facts["set"]["id"] for index in new_indexes})
    if new_indexes:  # or else the catalogue knows best
        for site in sites:
            finish_rebuilds(site)
            retire_emptied(scan, site)
    retired = Record.objects.filter(cartridge__state=CartridgeState.RETIRED)
    mentions_in(retired).filter(site__in=sites).delete()


def _new_positions(scan: TapeScan, new_indexes: list[ScannedIndex]) -> Iterator[JournalPosition]:
    """Yield where each history now is. One that may continue a damaged record has no position."""
    new = {index.id for index in new_indexes}
    damaged = {barcode for barcode, found in scan.cartridges.items() if found.unexplained}
    for (package, site), last in scan.mentions.items():
        is_sound = last.is_whole or damaged.isdisjoint(scan.indexes[last.index_id].records)
        if last.index_id in new and is_sound:
            yield JournalPosition(
                package_id=package,
                site_id=site,
                index_id=last.index_id,
                event_count=last.events,
                is_whole=last.is_whole,
            )


def _cartridge(index: ScannedIndex, barcode: str) -> Cartridge:
    if known := Cartridge.objects.filter(barcode=barcode).first():
        return known
    sibling = Cartridge.objects.filter(site=index.site).earliest("pk")
    return Cartridge(site=index.site, barcode=barcode, missing=True, capacity=sibling.capacity)


def _forget_erased(cartridge: Cartridge, found: ScannedCartridge) -> None:
    """Drop the records of a reused cartridge, which has another index in a known place."""
    known = cartridge.records.exclude(index_id=None).values_list("file", "index_id")
    if any(file in found.indexes and found.indexes[file].id != str(id) for file, id in known):
        cartridge.records.all().delete()
        cartridge.strips.update(file=NOWHERE)
        cartridge.files, cartridge.suspect, cartridge.filled = 0, False, False


def _record_index(index: ScannedIndex, declared: ScannedGroup | None) -> None:
    places = {code: (record.file, record.checksum) for code, record in index.records.items()}
    group = Group.objects.filter(pk=declared.id).first() if declared else None
    if declared and group:
        for barcode, file in index.own_files.items():
            group.strips.filter(cartridge__barcode=barcode).update(file=file)
        places |= {code: (file, DAMAGED) for code, file in declared.unread_copies(index).items()}
    elif declared:
        group = covering_group(index)
    needed = group and group.pieces.filter(container__copies__state__in=_UNRETIRED).exists()
    cartridges = Cartridge.objects.in_bulk(places, field_name="barcode")
    Record.objects.bulk_create(
        [
            Record(
                cartridge=cartridges[barcode],
                file=file,
                checksum=checksum,
                index_id=index.id,
                group=group,
                superseded=checksum == DAMAGED and not needed,
            )
            for barcode, (file, checksum) in places.items()
        ],
        ignore_conflicts=True,
    )


def _restore_state(cartridge: Cartridge, found: ScannedCartridge, is_member: bool) -> None:
    is_ours = found.label or cartridge.set_id or cartridge.files
    if cartridge.state not in _UNDECIDED or not (
        found.files or cartridge.state == CartridgeState.AHEAD
    ):
        return
    if found.label or (found.files and not cartridge.files):
        cartridge.format = found.format
    if found.foreign or (found.files and not is_ours):
        cartridge_states.mark_foreign(cartridge)
    elif found.files <= 1 and not cartridge.files and not is_member:
        cartridge_states.save_as_recovered(cartridge, CartridgeState.BLANK)
    else:
        checksum = found.label.checksum if found.label else DAMAGED
        cartridge.records.get_or_create(file=0, defaults={"checksum": checksum})
        cartridge.files = cartridge.records.latest("file").file + 1
        cartridge.used = max(cartridge.used, _in_strips(cartridge))
        writes = {index.facts["write"] for index in found.indexes.values()}
        cartridge.writes = max(cartridge.writes, len(writes))
        unindexed = [INTERRUPTED, *sorted(found.misplaced)]
        cartridge.unfinished_writes = unindexed if found.files > cartridge.files else []
        state = CartridgeState.OPEN if is_member else _out_of_set(cartridge)
        cartridge.filled |= state == CartridgeState.CLOSED and _must_be_full(cartridge)
        cartridge_states.save_as_recovered(cartridge, state)


def _must_be_full(cartridge: Cartridge) -> bool:
    """Return whether a closed data cartridge is full. A failed one would have been replaced."""
    if not cartridge.family_id:
        return False
    return Cartridge.objects.filter(set=cartridge.set_id, position=cartridge.position).count() == 1


def _restore_missing_state(cartridge: Cartridge, is_member: bool) -> None:
    """Close or retire a missing cartridge. Its end of data is unknown, so it is never written."""
    files = cartridge.strips.exclude(file=NOWHERE).values_list("file", flat=True)
    cartridge.files = max(cartridge.files, max(files, default=-1) + 2)
    cartridge.used = max(cartridge.used, _in_strips(cartridge))
    state = CartridgeState.CLOSED if is_member else _out_of_set(cartridge)
    cartridge_states.save_as_recovered(cartridge, state)


def _out_of_set(cartridge: Cartridge) -> CartridgeState:
    """Return the state of a cartridge that a blank replaced: retired, if it had been emptied."""
    return CartridgeState.RETIRED if is_emptied(cartridge) else CartridgeState.CLOSED


def _in_strips(cartridge: Cartridge) -> int:
    strips = cartridge.strips.exclude(file=NOWHERE).values_list("file", "length")
    return sum(dict(strips).values())  # one tape file may be in two groups


def has_only_retired_copies(cartridge: Cartridge) -> bool:
    copies = copies_on([cartridge])
    once_covered = cartridge.strips.filter(group__former_containers__isnull=False)
    had_some = copies.exists() or once_covered.exists()
    return had_some and not copies.exclude(state=CopyState.RETIRED).exists()


def is_emptied(cartridge: Cartridge) -> bool:
    """Return whether a cartridge's copies are all retired, and their replacements read back."""
    successors = live_copies().filter(
        version__in=copies_on([cartridge]).values("version"),
        container__target__site=cartridge.site_id,
    )
    return has_only_retired_copies(cartridge) and were_read_back(successors)


def retire_emptied(scan: TapeScan, site: Site) -> None:
    """Retire the cartridges that a repair, a repack or a migration had emptied. No index says so.

    All that such a cartridge holds, histories too, must be known to be verified elsewhere.
    """
    newest = JournalPosition.objects.filter(site=site).values("index_id")
    with_histories = site.cartridges.filter(records__index_id__in=newest)
    outdated = (
        site.cartridges.filter(state__in=IN_USE, leaving="", rebuilds=None)
        .exclude(pk__in=with_histories.values("pk"))
        .exclude(set__in=with_histories.filter(set__formation="").values("set"))
    )
    for cartridge in outdated.select_related("set"):
        found = scan.cartridges.get(cartridge.barcode)
        if not (found and found.unexplained) and is_emptied(cartridge):
            cartridge_states.retire(cartridge)
            if cartridge.set and cartridge.set.is_written_across:
                close_set(cartridge.set)
