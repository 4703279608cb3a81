"""Measures how fast the archive grows, or takes a rate that the user supposes."""

from dataclasses import dataclass
from datetime import timedelta

from django.db.models import Min, QuerySet, Sum
from django.utils import timezone

from preservation.catalogue import times
from preservation.catalogue.models import Family, Version
from preservation.errors import WrongUsage
from preservation.forecast.capacity import YEAR

ANY_SIZE = range(2**63 - 1)  # of a package

_DAY = timedelta(days=1)


@dataclass(frozen=True)
class Growth:
    """The whole archive's rate of growth. Families share it as they share the bytes of `sample`."""

    days: float  # of the record
    observed: float  # bytes a day
    rate: float  # the one that is forecast
    sample: QuerySet[Version]
    sample_bytes: int

    def rate_of(self, family: Family, sizes: range) -> float:
        if not self.sample_bytes:  # nothing was ever deposited, so suppose large packages
            families = Family.objects.all()
            first = families.filter(name=Family.DEFAULT).first() or families.first()
            return self.rate if family == first and ANY_SIZE[-1] in sizes else 0
        own = bytes_of(self.sample.filter(package__family=family), sizes)
        return self.rate * own / self.sample_bytes


def growth_over(window: int, rate: float | None = None) -> Growth:
    """Return the growth of the last `window` days, or since the first deposit.

    Deleted packages count, since they took tape too.
    """
    if not 1 <= window <= 100 * YEAR:
        raise WrongUsage(f"Growth is measured over 1 to {100 * YEAR:,} days, not {window:,}.")
    now, versions = timezone.now(), Version.objects.all()
    first = versions.aggregate(first=Min("created_at"))["first"] or now
    days = min(max((now - first) / _DAY, 1), window)
    recent = versions.filter(times.recent("created_at", window * _DAY))
    added = bytes_of(recent)
    observed = added / days
    sample, sample_bytes = (recent, added) if added else (versions, bytes_of(versions))
    return Growth(days, observed, observed if rate is None else rate, sample, sample_bytes)


def bytes_of(versions: QuerySet[Version], sizes: range = ANY_SIZE) -> int:
    chosen = versions.filter(size__gte=sizes.start, size__lt=sizes.stop)
    return int(chosen.aggregate(bytes=Sum("size", default=0))["bytes"])
