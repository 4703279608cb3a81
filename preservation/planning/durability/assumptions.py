"""Chooses each parameter's value: as given, or else from the failures on record, or by default."""

from collections.abc import Mapping
from dataclasses import astuple, dataclass, replace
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
from preservation.forecast.durability.assumptions import PARAMETERS, Assumption, Origin, rounded
from preservation.forecast.durability.model import estimate_rate
from preservation.units import counted, format_number

YEAR = timedelta(days=365.25)


@dataclass(frozen=True)
class FailureCount:
    """The failures of one kind, the years of exposure, and the words to report them with."""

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
    """Return an expression for a cartridge's first write. A replacement is younger than its set."""
    strips = Strip.objects.filter(cartridge=OuterRef("pk")).values("cartridge")
    first = strips.annotate(at=Min("group__written_at")).values("at")
    return Coalesce(Subquery(first), F("set__created_at"))


def damage() -> QuerySet[Finding]:
    """Return the findings, except errors that were gone when the block was read again."""
    return Finding.objects.exclude(permanent=False)


def cartridge_failures() -> FailureCount:
    """Count failed cartridges. Each is exposed until it failed, or else until it was last read."""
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
    """Count bad batches. Each is exposed from its first set until it went bad or was last read."""
    verdicts = Verdict.objects.filter(subject=Subject.BATCH, condition=Condition.BAD)
    judged_bad = dict(verdicts.values_list("name", "since"))
    batches = Batch.objects.annotate(
        began=Min("cartridges__set__created_at"), read=Max("cartridges__set__audited_at")
    )
    count, years = 0, 0.0
    for name, degraded, began, read in batches.values_list("name", "degraded_at", "began", "read"):
        went_bad = degraded or judged_bad.get(name)
        count += bool(went_bad)
        years += years_between(began, went_bad or read or began) if began else 0
    return FailureCount(count, years, "bad batch", "bad batches", "batch")


def disasters() -> FailureCount:
    now = timezone.now()
    destroyed = Site.objects.filter(cartridges__state=CartridgeState.WRITTEN_OFF).distinct()
    opened = Site.objects.annotate(at=Min("targets__sets__created_at")).values_list("at", flat=True)
    years = sum(years_between(at, now) for at in opened if at)
    return FailureCount(destroyed.count(), years, "destroyed site", "destroyed sites", "site")


def rebuilds() -> tuple[int, float]:
    """Return the number of repairs, and their mean in days. An unfinished one counts if slower."""
    now, day = timezone.now(), timedelta(days=1)
    spans = list(damage().values_list("found_at", "repaired_at"))
    done = [(repaired - found) / day for found, repaired in spans if repaired]
    if not done:
        return 0, 0
    mean = fmean(done)
    waiting = [(now - found) / day for found, repaired in spans if not repaired]
    days = done + [each for each in waiting if each > mean]
    return len(days), fmean(days)


_COUNTERS = {
    "failure_rate": cartridge_failures,
    "batch_rate": bad_batches,
    "disaster_rate": disasters,
}


def choose_assumptions(given: Mapping[str, float]) -> list[Assumption]:
    return [_choose(name, given.get(name)) for name in PARAMETERS]


def _choose(name: str, given: float | None) -> Assumption:
    figure = PARAMETERS[name]
    if given is not None:
        return Assumption(name, figure.meaning, given, Origin.GIVEN, "As you gave it.")
    if figure.default is None:
        return Assumption(name, figure.meaning, None, Origin.ARCHIVE, figure.basis)
    default = Assumption(name, figure.meaning, figure.default, Origin.DEFAULT, figure.basis)
    if name in _COUNTERS:
        return _rate(default, figure.default, _COUNTERS[name]())
    return _rebuild(default) if name == "rebuild_days" else default


def _rate(default: Assumption, guess: float, seen: FailureCount) -> Assumption:
    mean, low, high = map(rounded, astuple(estimate_rate(guess, seen.count, seen.years)))
    record = f"on record in {format_number(seen.years)} {seen.unit}-years"
    if seen.count:
        events = counted(seen.count, seen.event, seen.events)
        origin, basis = Origin.OBSERVED, f"{events} {record}, weighed with a guess of {guess:g}."
    else:
        origin = Origin.DEFAULT
        basis = f"No {seen.event} is {record}. So it rests on a guess of {guess:g}."
    return replace(default, value=mean, low=low, high=high, origin=origin, basis=basis)


def _rebuild(default: Assumption) -> Assumption:
    repairs, days = rebuilds()
    if not repairs:
        return replace(default, basis=f"No repair is on record. {default.basis}")
    least = PARAMETERS[default.name].least
    basis = f"The mean of {counted(repairs, 'repair')} on record, and no less than a day."
    return replace(default, value=rounded(max(days, least)), origin=Origin.OBSERVED, basis=basis)
