"""What the archive has seen of failures and repairs."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from statistics import fmean

from django.db.models import F, Max, Min, OuterRef, QuerySet, Subquery
from django.db.models.functions import Coalesce
from django.utils import timezone

from preservation.catalogue.models import (
    Batch,
    Cartridge,
    CartridgeState,
    Condition,
    Finding,
    Mount,
    Site,
    Strip,
    Subject,
    Verdict,
)

YEAR = timedelta(days=365.25)


@dataclass(frozen=True)
class FailureCount:
    count: int
    years: float
    event: str
    events: str
    unit: str


def years_between(start: date, end: datetime) -> float:
    if not isinstance(start, datetime):
        start = datetime.combine(start, time(), end.tzinfo)
    return max(0, (end - start) / YEAR)


def first_write() -> Coalesce:
    """Of a cartridge. A replacement is younger than its set."""
    strips = Strip.objects.filter(cartridge=OuterRef("pk")).values("cartridge")
    first = strips.annotate(at=Min("group__written_at")).values("at")
    return Coalesce(Subquery(first), F("set__created_at"))


def damage() -> QuerySet[Finding]:
    """An error that was gone when it was read again is none."""
    return Finding.objects.exclude(permanent=False)


def cartridge_failures() -> FailureCount:
    """A cartridge counts until it fails, or else until it was last read: since then, who knows?"""
    failed = dict(damage().values_list("cartridge").annotate(Min("found_at")).order_by())
    mounts = Mount.objects.filter(cartridge=OuterRef("pk")).values("cartridge")
    written = Cartridge.objects.filter(set__isnull=False, files__gt=0).annotate(
        began=first_write(), mounted=Subquery(mounts.annotate(at=Max("ended_at")).values("at"))
    )
    years = 0.0
    for pk, state, began, audited, mounted in written.values_list(
        "pk", "state", "began", "set__audited_at", "mounted"
    ):
        # A set's audits go on without a cartridge that has left it.
        read = audited if state in (CartridgeState.OPEN, CartridgeState.CLOSED) else mounted
        years += years_between(began, failed.get(pk) or read or began)
    return FailureCount(len(failed), years, "failed cartridge", "failed cartridges", "cartridge")


def bad_batches() -> FailureCount:
    """A batch counts from its first set's writing to its last set's audit, or until it went bad."""
    verdicts = Verdict.objects.filter(subject=Subject.BATCH, condition=Condition.BAD)
    condemned = dict(verdicts.values_list("name", "since"))
    batches = Batch.objects.annotate(
        began=Min("cartridges__set__created_at"), read=Max("cartridges__set__audited_at")
    )
    count, years = 0, 0.0
    for name, degraded, began, read in batches.values_list("name", "degraded_at", "began", "read"):
        spoilt = degraded or condemned.get(name)
        count += bool(spoilt)
        years += years_between(began, spoilt or read or began) if began else 0
    return FailureCount(count, years, "bad batch", "bad batches", "batch")


def disasters() -> FailureCount:
    now = timezone.now()
    ruined = Site.objects.filter(cartridges__state=CartridgeState.WRITTEN_OFF).distinct()
    opened = Site.objects.annotate(at=Min("targets__sets__created_at")).values_list("at", flat=True)
    years = sum(years_between(at, now) for at in opened if at)
    return FailureCount(ruined.count(), years, "destroyed site", "destroyed sites", "site")


def rebuilds() -> tuple[int, float]:
    """How many there were, and their mean in days. One that is not done counts if it is slower."""
    now, day = timezone.now(), timedelta(days=1)
    spans = list(damage().values_list("found_at", "repaired_at"))
    done = [(repaired - found) / day for found, repaired in spans if repaired]
    if not done:
        return 0, 0
    mean = fmean(done)
    waiting = [(now - found) / day for found, repaired in spans if not repaired]
    days = done + [each for each in waiting if each > mean]
    return len(days), fmean(days)
