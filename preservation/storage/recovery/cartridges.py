"""Sets, cartridges and their records: set aside first, and opened for writing only at the end."""

from uuid import UUID

from django.db import transaction

from preservation.catalogue.batches import batches
from preservation.catalogue.models import (
    Cartridge,
    CartridgeState,
    CopyState,
    Family,
    Group,
    Mention,
    Record,
    Site,
)
from preservation.storage.ledger import cartridge_states
from preservation.storage.recovery.covers import covering_group
from preservation.storage.recovery.emptied import is_emptied, is_spent, retire_emptied
from preservation.storage.recovery.groups import NOWHERE, Declaration
from preservation.storage.recovery.seats import (
    close_earlier_sets,
    last_seats,
    make_set,
    still_seated,
)
from preservation.storage.recovery.testimony import Account, Sighting, Testimony
from preservation.storage.writing.journal import mentions_in

DAMAGED = "0" * 64  # the checksum of a record that could not be read, so that audits find it
INTERRUPTED = "interrupted"  # stands for the id of a write that left no index

_UNSETTLED = (CartridgeState.BLANK, CartridgeState.AHEAD, CartridgeState.OPEN)
_UNRETIRED = [state for state in CopyState if state != CopyState.RETIRED]


@transaction.atomic
def merge_sets(testimony: Testimony, news: list[Account]) -> None:
    for account in news:
        make_set(account)
    for barcode, seat in last_seats(news).items():
        found = testimony.cartridges.get(barcode)
        if found and found.indexes:  # it may have been erased, and given to another set
            seat = last_seats(found.indexes.values())[barcode]
        elif found and (found.foreign or not found.files):
            continue
        cartridge = _cartridge(seat.account, barcode)
        if found:
            _forget_erased(cartridge, found)
        if seat.is_sure or not cartridge.set_id:
            cartridge.set_id, cartridge.position = UUID(seat.set_id), seat.position
            cartridge.family = Family.objects.get(name=seat.family) if seat.family else None
        cartridge.save()
        if cartridge.state in _UNSETTLED or (found and found.files > cartridge.files):
            cartridge_states.mark_ahead(cartridge)


@transaction.atomic
def settle_cartridges(
    testimony: Testimony, groups: dict[str, Declaration], news: list[Account], sites: list[Site]
) -> None:
    """Until this is committed the indexes count as news, so a stopped merge is simply run again."""
    for account in testimony.in_order():
        _record_index(account, groups[account.group_id] if account.group_id else None)
    _record_mentions(testimony, {account.id for account in news})
    latest = {account.facts["set"]["id"]: account for account in testimony.in_order()}
    seated = still_seated(testimony.in_order())
    for cartridge in Cartridge.objects.filter(site__in=sites):
        last = latest.get(str(cartridge.set_id))
        found = testimony.cartridges.get(cartridge.barcode)
        is_member = (str(cartridge.set_id), cartridge.barcode) in seated
        if last and is_member and last.facts["set"].get("formation"):
            # It may have been emptied by itself, with no blank taking its position.
            wrote_last = found is not None and cartridge.barcode in last.members
            is_member = wrote_last or not is_spent(cartridge)
        if found:
            _settle(cartridge, found, is_member)
        elif last and cartridge.state == CartridgeState.AHEAD:
            _settle_missing(cartridge, is_member)
    close_earlier_sets(latest, {account.facts["set"]["id"] for account in news})
    if news:  # or else the catalogue knows best
        for site in sites:
            retire_emptied(testimony, site)
    retired = Record.objects.filter(cartridge__state=CartridgeState.RETIRED)
    mentions_in(retired).filter(site__in=sites).delete()


def _cartridge(account: Account, barcode: str) -> Cartridge:
    if known := Cartridge.objects.filter(barcode=barcode).first():
        return known
    sibling = Cartridge.objects.filter(site=account.site).earliest("pk")
    return Cartridge(site=account.site, barcode=barcode, missing=True, capacity=sibling.capacity)


def _forget_erased(cartridge: Cartridge, found: Sighting) -> None:
    """Another index where the catalogue knows one means that the cartridge was used again."""
    known = cartridge.records.exclude(index_id=None).values_list("file", "index_id")
    if any(file in found.indexes and found.indexes[file].id != str(id) for file, id in known):
        cartridge.records.all().delete()
        cartridge.strips.update(file=NOWHERE)
        cartridge.files, cartridge.suspect, cartridge.filled = 0, False, False


def _record_index(account: Account, declared: Declaration | None) -> None:
    places = {code: (record.file, record.checksum) for code, record in account.records.items()}
    group = Group.objects.filter(pk=declared.id).first() if declared else None
    if declared and group:
        for barcode, file in account.own_files.items():
            group.strips.filter(cartridge__barcode=barcode).update(file=file)
        places |= {code: (file, DAMAGED) for code, file in declared.unread_copies(account).items()}
    elif declared:
        group = covering_group(account)
    needed = group and group.pieces.filter(container__copies__state__in=_UNRETIRED).exists()
    cartridges = Cartridge.objects.in_bulk(places, field_name="barcode")
    Record.objects.bulk_create(
        [
            Record(
                cartridge=cartridges[barcode],
                file=file,
                checksum=checksum,
                index_id=account.id,
                group=group,
                superseded=checksum == DAMAGED and not needed,
            )
            for barcode, (file, checksum) in places.items()
        ],
        ignore_conflicts=True,
    )


def _record_mentions(testimony: Testimony, news: set[str]) -> None:
    mentions = (
        Mention(package_id=package, site_id=site, index_id=index, event_count=events)
        for (package, site), (events, _, _, index) in testimony.mentions.items()
        if index in news
    )
    for batch in batches(mentions):
        Mention.objects.bulk_create(
            batch,
            update_conflicts=True,
            unique_fields=["package", "site"],
            update_fields=["index_id", "event_count"],
        )


def _settle(cartridge: Cartridge, found: Sighting, is_member: bool) -> None:
    is_ours = found.label or cartridge.set_id or cartridge.files
    if cartridge.state not in _UNSETTLED or not (
        found.files or cartridge.state == CartridgeState.AHEAD
    ):
        return
    if found.foreign or (found.files and not is_ours):
        cartridge_states.mark_foreign(cartridge)
    elif found.files <= 1 and not cartridge.files and not is_member:
        cartridge_states.save_as_recovered(cartridge, CartridgeState.BLANK)
    else:
        checksum = found.label.checksum if found.label else DAMAGED
        cartridge.records.get_or_create(file=0, defaults={"checksum": checksum})
        cartridge.files = cartridge.records.latest("file").file + 1
        cartridge.used = max(cartridge.used, _in_strips(cartridge))
        cartridge.unfinished_writes = [INTERRUPTED] if found.files > cartridge.files else []
        state = CartridgeState.OPEN if is_member else _out_of_set(cartridge)
        cartridge.filled |= state == CartridgeState.CLOSED and _must_be_full(cartridge)
        cartridge_states.save_as_recovered(cartridge, state)


def _must_be_full(cartridge: Cartridge) -> bool:
    """Its family has moved on. Had it failed, a blank would have taken its position."""
    if not cartridge.family_id:
        return False
    return Cartridge.objects.filter(set=cartridge.set_id, position=cartridge.position).count() == 1


def _settle_missing(cartridge: Cartridge, is_member: bool) -> None:
    """Where its data ends is not known, so it is never written again."""
    files = cartridge.strips.exclude(file=NOWHERE).values_list("file", flat=True)
    cartridge.files = max(cartridge.files, max(files, default=-1) + 2)
    cartridge.used = max(cartridge.used, _in_strips(cartridge))
    state = CartridgeState.CLOSED if is_member else _out_of_set(cartridge)
    cartridge_states.save_as_recovered(cartridge, state)


def _out_of_set(cartridge: Cartridge) -> CartridgeState:
    """A blank took its place. If its copies were all made again, it had been retired."""
    return CartridgeState.RETIRED if is_emptied(cartridge) else CartridgeState.CLOSED


def _in_strips(cartridge: Cartridge) -> int:
    strips = cartridge.strips.exclude(file=NOWHERE).values_list("file", "length")
    return sum(dict(strips).values())  # one tape file may be in two groups
