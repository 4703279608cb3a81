"""Sets, cartridges and their records: set aside first, and opened for writing only at the end."""

from uuid import UUID

from django.db import transaction
from django.db.models import Sum

from preservation.catalogue.batches import batches
from preservation.catalogue.models import (
    Cartridge,
    CartridgeSet,
    CartridgeState,
    CopyState,
    Family,
    Group,
    Mention,
    Record,
    Site,
)
from preservation.storage.findings import copies_on
from preservation.storage.recovery.arrangements import target_of
from preservation.storage.recovery.containers import NOWHERE, strip_files
from preservation.storage.recovery.testimony import Account, Sighting, Testimony
from preservation.storage.sets import close_set

DAMAGED = "0" * 64  # the checksum of a record that could not be read, so that audits find it
INTERRUPTED = "interrupted"  # stands for the id of a write that left no index

_UNSETTLED = (CartridgeState.BLANK, CartridgeState.AHEAD, CartridgeState.OPEN)
_IN_USE = [state for state in CopyState if state != CopyState.RETIRED]


@transaction.atomic
def merge_sets(testimony: Testimony, news: list[Account]) -> None:
    places: dict[str, tuple[Account, int]] = {}
    for account in news:
        _make_set(account)
        for position, barcode in enumerate(account.members):
            places[barcode] = account, position
    for barcode, (account, position) in places.items():
        found = testimony.cartridges.get(barcode)
        if found and found.indexes:  # it may have been erased, and given to another set
            account = found.indexes[max(found.indexes)]
            position = account.members.index(barcode)
        elif found and (found.foreign or not found.files):
            continue
        cartridge = _cartridge(account, barcode)
        if found:
            _forget_erased(cartridge, found)
        cartridge.set_id, cartridge.position = UUID(account.facts["set"]["id"]), position
        if cartridge.state in _UNSETTLED or (found and found.files > cartridge.files):
            cartridge.state = CartridgeState.AHEAD
        cartridge.save()


@transaction.atomic
def settle_cartridges(testimony: Testimony, news: list[Account], sites: list[Site]) -> None:
    """Until this is committed the indexes count as news, so a stopped merge is simply run again."""
    for account in testimony.in_order():
        _record_index(testimony, account)
    _record_mentions(testimony, {account.id for account in news})
    latest = {account.facts["set"]["id"]: account for account in testimony.in_order()}
    for cartridge in Cartridge.objects.filter(site__in=sites):
        last = latest.get(str(cartridge.set_id))
        is_member = last is not None and cartridge.barcode in last.members
        if found := testimony.cartridges.get(cartridge.barcode):
            _settle(cartridge, found, is_member)
        elif last and cartridge.state == CartridgeState.AHEAD:
            _settle_missing(cartridge, is_member)
    _close_earlier_sets(latest, {account.facts["set"]["id"] for account in news})
    retired = Record.objects.filter(cartridge__state=CartridgeState.RETIRED)
    Mention.objects.filter(site__in=sites, index_id__in=retired.values("index_id")).delete()


def _make_set(account: Account) -> None:
    row = CartridgeSet.objects.filter(pk=account.facts["set"]["id"])
    if not row.exists():
        CartridgeSet.objects.create(
            id=account.facts["set"]["id"],
            family=Family.objects.get(name=account.facts["family"]["name"]),
            target=target_of(account.facts["target"]),
        )
        row.update(created_at=account.written_at)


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
        cartridge.files, cartridge.suspect = 0, False


def _record_index(testimony: Testimony, account: Account) -> None:
    group = Group.objects.filter(pk=account.id).first()
    places = {code: (record.file, record.checksum) for code, record in account.records.items()}
    for barcode, file in strip_files(testimony, account).items():
        if barcode in account.records and group:
            group.strips.filter(cartridge__barcode=barcode).update(file=file)
        elif group and barcode in testimony.cartridges and file != NOWHERE:
            places[barcode] = file + 1, DAMAGED
    needed = group and group.pieces.filter(container__copies__state__in=_IN_USE).exists()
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
        for (package, site), (events, _, index) in testimony.mentions.items()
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
        cartridge.state, cartridge.set, cartridge.position = CartridgeState.FOREIGN, None, None
    elif found.files <= 1 and not cartridge.files and not is_member:
        cartridge.state, cartridge.set, cartridge.position = CartridgeState.BLANK, None, None
    else:
        checksum = found.label.checksum if found.label else DAMAGED
        cartridge.records.get_or_create(file=0, defaults={"checksum": checksum})
        cartridge.files = cartridge.records.latest("file").file + 1
        cartridge.used = max(cartridge.used, _in_strips(cartridge))
        cartridge.unfinished_writes = [INTERRUPTED] if found.files > cartridge.files else []
        cartridge.state = CartridgeState.OPEN if is_member else _out_of_set(cartridge)
    cartridge.save()


def _settle_missing(cartridge: Cartridge, is_member: bool) -> None:
    """Where its data ends is not known, so it is never written again."""
    files = cartridge.strips.exclude(file=NOWHERE).values_list("file", flat=True)
    cartridge.files = max(cartridge.files, max(files, default=-1) + 2)
    cartridge.used = max(cartridge.used, _in_strips(cartridge))
    cartridge.state = CartridgeState.CLOSED if is_member else _out_of_set(cartridge)
    cartridge.save()


def _out_of_set(cartridge: Cartridge) -> CartridgeState:
    """A blank took its place. If its copies were all made again, it had been retired."""
    copies = copies_on([cartridge])
    spent = copies.exists() and not copies.filter(state__in=_IN_USE).exists()
    return CartridgeState.RETIRED if spent else CartridgeState.CLOSED


def _in_strips(cartridge: Cartridge) -> int:
    return cartridge.strips.exclude(file=NOWHERE).aggregate(size=Sum("length"))["size"] or 0


def _close_earlier_sets(latest: dict[str, Account], touched: set[str]) -> None:
    """Of a family's sets at one target, only the one that was written last stays open."""
    for each in CartridgeSet.objects.filter(pk__in=touched):
        rivals = CartridgeSet.objects.filter(family=each.family_id, target=each.target_id)
        written = [rival for rival in rivals if str(rival.pk) in latest]
        last = max(written, key=lambda rival: latest[str(rival.pk)].written_at)
        for rival in rivals:
            if rival != last or not last.is_open:
                close_set(rival)
