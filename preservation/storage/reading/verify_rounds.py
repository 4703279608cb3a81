"""What a thorough read takes in one go, be it a read-back or an audit."""

from collections.abc import Collection, Iterator
from uuid import UUID

from django.db.models import Count, OuterRef, QuerySet, Subquery, Sum

from preservation.catalogue.models import Container, Copy, Piece, Record
from preservation.storage import spool
from preservation.storage.ledger.placement import MOST_FILES, MOST_PACKAGES, ORDER_ON_TAPE
from preservation.units import TIB

LARGEST_ROUND = TIB  # limits the work that a stop loses, and the overrun of a budget


def in_rounds(copies: QuerySet[Copy]) -> Iterator[list[UUID]]:
    """Yield the copies' containers in tape order, as many at a time as can be verified together.

    With too few drives a round passes through the spool, so it must fit there. Containers that lie
    side by side in a group share its rows, so a round stretches to keep them together.
    """
    first = Piece.objects.filter(container=OuterRef("pk")).order_by(*ORDER_ON_TAPE, "offset")
    loads = (
        Container.objects.filter(copies__in=copies)
        .annotate(files=Sum("copies__version__package__files"), packages=Count("copies"))
        .annotate(
            group=Subquery(first.values("group")[:1]),
            write=Subquery(first.values("group__sequence")[:1]),
            written_at=Subquery(first.values("group__written_at")[:1]),
            row=Subquery(first.values("first_row")[:1]),
        )
        .order_by("write", "written_at", "group", "row", "sequence")
        .values_list("pk", "group", "target__data", "size", "files", "packages")
    )
    room = min(spool.free_disk() // 4, LARGEST_ROUND)
    batch: list[UUID] = []
    held, last_group = (0, 0, 0), None
    for container, group, columns, *load in loads:
        stretch = columns if group == last_group else 1
        most = (room, MOST_FILES * stretch, MOST_PACKAGES * stretch)
        if batch and any(
            have + more > limit for have, more, limit in zip(held, load, most, strict=True)
        ):
            yield batch
            batch, held = [], (0, 0, 0)
        batch.append(container)
        held, last_group = (held[0] + load[0], held[1] + load[1], held[2] + load[2]), group
    yield batch


def records_of(containers: Collection[UUID]) -> list[Record]:
    """Return the index records of the containers' groups, and the labels of their cartridges."""
    indexes = Record.objects.filter(group__pieces__container__in=containers, superseded=False)
    labels = Record.objects.filter(file=0, cartridge__in=indexes.values("cartridge"))
    return list(
        {*indexes.distinct().select_related("cartridge"), *labels.select_related("cartridge")}
    )
