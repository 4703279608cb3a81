"""Groups, strips, pieces and containers, and how far each copy in them can be relied on."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from datetime import datetime, timedelta
from enum import IntEnum
from uuid import UUID

from django.db import transaction

from preservation.catalogue.models import Cartridge, Container, Family, Group, Piece
from preservation.layouts.notation import group_from_json
from preservation.ranges import Ranges
from preservation.storage.recovery.arrangements import target_of
from preservation.storage.recovery.testimony import Account, Testimony
from preservation.storage.writing import record_group
from preservation.tape.index import Json

NOWHERE = 2**31 - 1  # the tape file of a strip that was never written, or has been erased


class Condition(IntEnum):
    ABANDONED = 0  # fewer than d members were ever written
    BROKEN = 1  # too little of it is at hand
    SHORT = 2  # it can be read, but its write was not finished
    WHOLE = 3  # as far as can be told without reading it


@dataclass(frozen=True)
class Offer:
    """A copy that an index tells of."""

    container: Container
    facts: Json
    condition: Condition


def strip_files(testimony: Testimony, account: Account) -> dict[str, int]:
    """Where each member's strip lies. Only its own index is sure; the others' is a good guess."""
    files = {}
    for strip in account.facts.get("group", {}).get("strips", ()):
        barcode, file = strip["barcode"], strip["file"]
        found = testimony.cartridges.get(barcode)
        if barcode in account.records:
            file = account.records[barcode].file - 1
        elif found and not {file, file + 1} <= found.unexplained:
            file = NOWHERE
        files[barcode] = file
    return files


def merge_containers(testimony: Testimony, news: list[Account]) -> dict[str, list[Offer]]:
    """Returns the copies that the new indexes tell of, by package."""
    by_container = defaultdict(list)
    for account in news:
        if "container" in account.facts:
            by_container[account.facts["container"]["id"]].append(account)
    offers = defaultdict(list)
    for accounts in by_container.values():
        with transaction.atomic():
            for offer in _merge(testimony, accounts):
                offers[offer.facts["id"]].append(offer)
    return dict(offers)


def _merge(testimony: Testimony, accounts: list[Account]) -> Iterator[Offer]:
    judged = [(_condition(testimony, account), account) for account in reversed(accounts)]
    judged = [pair for pair in judged if pair[0] > Condition.ABANDONED]
    if not judged:
        return
    container = _container(accounts[0].facts)
    known = container.pieces.exclude(group__in=[account.id for account in accounts])
    covered = Ranges(range(piece.offset, piece.offset + piece.length) for piece in known)
    worst = Condition.WHOLE
    for condition, account in sorted(judged, key=lambda pair: -pair[0]):
        pieces = account.facts["group"]["pieces"]
        spans = [range(piece["offset"], piece["offset"] + piece["length"]) for piece in pieces]
        if any(covered.gaps_in(span) for span in spans):  # else a better group has its bytes
            _record(testimony, account, container)
            worst = min(worst, condition)
            for span in spans:
                covered.add(span)
    if covered.gaps_in(range(container.size)):
        worst = min(worst, Condition.SHORT)
    else:
        Container.objects.filter(pk=container.pk).update(unwritten=None)
    for facts in accounts[0].facts["container"]["packages"]:
        span = range(facts["offset"], facts["offset"] + facts["size"])
        if covered.overlaps(span):
            yield Offer(container, facts, Condition.BROKEN if covered.gaps_in(span) else worst)


def _condition(testimony: Testimony, account: Account) -> Condition:
    files, needed = strip_files(testimony, account), account.facts["group"]["data"]
    written = [barcode for barcode, file in files.items() if file != NOWHERE]
    if len(written) < needed:
        return Condition.ABANDONED
    if sum(barcode in testimony.cartridges for barcode in written) < needed:
        return Condition.BROKEN
    return Condition.WHOLE if len(written) == len(files) else Condition.SHORT


def _container(facts: Json) -> Container:
    own = facts["container"]
    Container.objects.get_or_create(
        id=own["id"],
        defaults={
            "family": Family.objects.get(name=facts["family"]["name"]),
            "target": target_of(facts["target"]),
            "layout": own["layout"],
            "size": own["size"],
            "created_at": datetime.fromisoformat(own["created_at"]),
        },
    )
    return Container.objects.select_related("target__site").get(id=own["id"])


def _record(testimony: Testimony, account: Account, container: Container) -> None:
    if container.pieces.filter(group=UUID(account.id)).exists():
        return
    group, plan = group_from_json(account.whole_facts()["group"])
    files = strip_files(testimony, account)
    if not Group.objects.filter(pk=group.id).exists():
        strips = tuple(replace(strip, file=files[strip.barcode]) for strip in group.strips)
        cartridges = Cartridge.objects.in_bulk(files, field_name="barcode")
        record_group(replace(group, strips=strips), cartridges)
        # Groups are read in order of time, and those of one write must keep their order on tape.
        at = account.written_at + timedelta(microseconds=group.strips[0].file)
        Group.objects.filter(pk=group.id).update(written_at=at)
    Piece.objects.bulk_create(
        Piece(container=container, group_id=group.id, **asdict(piece)) for piece in plan.pieces
    )
