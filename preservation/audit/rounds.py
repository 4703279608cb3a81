"""Cutting a site's holdings into rounds that read each cartridge once, from start to end."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from uuid import UUID

from django.db.models import Count, Sum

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

AUDITED = (CartridgeState.OPEN, CartridgeState.CLOSED, CartridgeState.AHEAD)


@dataclass(frozen=True)
class Round:
    """As much as is checked, and recorded, in one go."""

    copies: list[Copy]
    records: list[Record]


def rounds(cartridge_set: CartridgeSet) -> Iterator[Round]:
    """A container that runs on into the next set is read whole, with the set where it begins."""
    cartridges = cartridge_set.cartridges.filter(state__in=AUDITED)
    records = list(
        Record.objects.filter(cartridge__in=cartridges, superseded=False)
        .select_related("cartridge")
        .order_by("file")
    )
    shares = list(_shares(cartridge_set))
    for number, containers in enumerate(shares, start=1):
        own = Record.objects.filter(group__pieces__container__in=containers, superseded=False)
        indexes = list(own.filter(cartridge__state__in=AUDITED).select_related("cartridge"))
        reach: defaultdict[int, int] = defaultdict(int)
        for index in indexes:
            reach[index.cartridge_id] = max(reach[index.cartridge_id], index.file)
        is_last = number == len(shares)
        passed = {r for r in records if is_last or r.file <= reach[r.cartridge_id]}
        records = [record for record in records if record not in passed]
        copies = Copy.objects.filter(container__in=containers, state__in=IN_SERVICE)
        loaded = copies.select_related("version", "container__target__site").order_by("pk")
        yield Round(list(loaded), list(passed | {*indexes}))


def _shares(cartridge_set: CartridgeSet) -> Iterator[list[UUID]]:
    """With too few drives a round passes through the spool, so it must fit there."""
    beginning_here = Container.objects.filter(
        pieces__offset=0, pieces__group__strips__cartridge__set=cartridge_set
    )
    loads = (
        Container.objects.filter(pk__in=beginning_here, copies__state__in=IN_SERVICE)
        .annotate(files=Sum("copies__version__package__files"), packages=Count("copies"))
        .order_by("created_at")
    )
    most = (spool.free_disk() // 4, MOST_FILES, MOST_PACKAGES)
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
