"""Cutting a site's holdings into rounds that read each cartridge once, from start to end."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from uuid import UUID

from django.db.models import Count, QuerySet, Sum

from preservation.catalogue.models import (
    IN_SERVICE,
    CartridgeSet,
    CartridgeState,
    Container,
    Copy,
    Record,
)
from preservation.storage import spool
from preservation.storage.consignments import MOST_FILES, MOST_PACKAGES
from preservation.units import TIB

AUDITED = (CartridgeState.OPEN, CartridgeState.CLOSED, CartridgeState.AHEAD)
LARGEST_ROUND = TIB  # what a stop can cost, and by how much a budget can be overrun


@dataclass(frozen=True)
class Round:
    """As much as is checked, and recorded, in one go."""

    copies: list[Copy]
    records: list[Record]


def unread_copies(since: datetime) -> QuerySet[Copy]:
    return Copy.objects.filter(state__in=IN_SERVICE).exclude(checked_at__gte=since)


def rounds(cartridge_set: CartridgeSet, since: datetime) -> Iterator[Round]:
    """What has not been read `since`. A container that runs on into another set is read whole."""
    in_use = Record.objects.filter(cartridge__state__in=AUDITED, superseded=False)
    in_use = in_use.select_related("cartridge")
    records = list(in_use.filter(cartridge__set=cartridge_set).exclude(checked_at__gte=since))
    shares = list(_shares(cartridge_set, since))
    for number, containers in enumerate(shares, start=1):
        indexes = list(in_use.filter(group__pieces__container__in=containers))
        reach: defaultdict[int, int] = defaultdict(int)
        for index in indexes:
            reach[index.cartridge_id] = max(reach[index.cartridge_id], index.file)
        is_last = number == len(shares)
        passed = {r for r in records if is_last or r.file <= reach[r.cartridge_id]}
        records = [record for record in records if record not in passed]
        copies = unread_copies(since).filter(container__in=containers)
        loaded = copies.select_related("version", "container__target__site").order_by("pk")
        yield Round(list(loaded), list(passed | {*indexes}))


def _shares(cartridge_set: CartridgeSet, since: datetime) -> Iterator[list[UUID]]:
    """With too few drives a round passes through the spool, so it must fit there."""
    here = Container.objects.filter(pieces__group__strips__cartridge__set=cartridge_set)
    loads = (
        Container.objects.filter(pk__in=here, copies__in=unread_copies(since))
        .annotate(files=Sum("copies__version__package__files"), packages=Count("copies"))
        .order_by("created_at")
    )
    most = (min(spool.free_disk() // 4, LARGEST_ROUND), MOST_FILES, MOST_PACKAGES)
    share: list[UUID] = []
    held = (0, 0, 0)
    for container, *load in loads.values_list("pk", "size", "files", "packages"):
        if share and any(
            have + more > limit for have, more, limit in zip(held, load, most, strict=True)
        ):
            yield share
            share, held = [], (0, 0, 0)
        share.append(container)
        held = (held[0] + load[0], held[1] + load[1], held[2] + load[2])
    yield share
