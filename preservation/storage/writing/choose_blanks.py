"""Chooses blanks from as many purchase batches as possible, so one bad batch costs a set few."""

from collections import Counter

from django.db.models import (
    Count,
    DateTimeField,
    Exists,
    ExpressionWrapper,
    F,
    OuterRef,
    Q,
    QuerySet,
)

from preservation.catalogue import times
from preservation.catalogue.models import Batch, Cartridge, Condition, Subject, Verdict
from preservation.storage.handling.shelves import OUT
from preservation.storage.ledger.cartridge_states import IN_USE


def choose_blanks(
    blanks: QuerySet[Cartridge], count: int, beside: QuerySet[Cartridge]
) -> list[Cartridge]:
    """Return up to `count` blanks to join the cartridges `beside`, those in the library first.

    Each is of the batch that the set has fewest of, and then of that with most blanks left, which
    keeps a choice for later sets. Blanks of no batch count as one batch.
    """
    if not count:
        return []
    members = beside.filter(state__in=IN_USE)
    in_set, distrusted = _by_batch(members), {*distrusted_batches().values_list("pk", flat=True)}
    chosen: list[Cartridge] = []
    for stock in (blanks.exclude(OUT), blanks.filter(OUT)):
        left = _by_batch(stock)
        firsts: dict[int | None, list[Cartridge]] = {}
        while left:
            batch = min(left, key=lambda b: (b in distrusted, in_set[b], -left[b], b or 0))
            if batch not in firsts:
                firsts[batch] = list(stock.filter(batch=batch)[:count])
            chosen.append(firsts[batch].pop(0))
            if len(chosen) == count:
                return chosen
            left -= Counter([batch])
            in_set[batch] += 1
    return chosen


def distrusted_batches() -> QuerySet[Batch]:
    """Return the batches that a sample, or the record of their mounts, shows to be going bad."""
    return Batch.objects.filter(Q(degraded_at__isnull=False) | Exists(verdicts_against_batch()))


def verdicts_against_batch() -> QuerySet[Verdict]:
    """Return a subquery for a batch's bad verdicts, leaving out those that a person overruled."""
    verdicts = Verdict.objects.filter(
        subject=Subject.BATCH, name=OuterRef("name"), condition=Condition.BAD
    )
    now = times.horizon()
    trusted_at = ExpressionWrapper(OuterRef("trusted_at"), DateTimeField())
    later = Q(since__lte=now) & (Q(since__gte=F("trusted_at")) | Q(trusted_at__gt=now))
    return verdicts.alias(trusted_at=trusted_at).filter(Q(trusted_at=None) | later)


def _by_batch(cartridges: QuerySet[Cartridge]) -> Counter[int | None]:
    return Counter(dict(cartridges.order_by().values_list("batch").annotate(Count("pk"))))
