"""Sums any number of mounts into a few stretches, for a chart of their trend."""

from dataclasses import dataclass
from datetime import datetime
from math import ceil

from django.db.models import QuerySet

from preservation.catalogue.chunks import chunks
from preservation.catalogue.models import Mount
from preservation.units import HOUR

MOST_STRETCHES = 40

_GB = 10**9
_COUNTS = (
    *("bytes_read", "bytes_written", "passes", "motion_seconds"),
    *("soft_errors", "retries", "hard_errors", "underruns"),
)


@dataclass(frozen=True)
class Stretch:
    """The sums of mounts that followed each other."""

    ended_at: datetime | None = None
    mounts: int = 0
    bytes_read: int = 0
    bytes_written: int = 0
    passes: float = 0
    motion_seconds: float = 0
    soft_errors: int = 0
    retries: int = 0
    hard_errors: int = 0
    underruns: int = 0

    @property
    def motion_hours(self) -> float:
        return self.motion_seconds / HOUR

    @property
    def retries_per_gb(self) -> float | None:
        return self._per_gb(self.retries)

    @property
    def soft_errors_per_gb(self) -> float | None:
        return self._per_gb(self.soft_errors)

    def _per_gb(self, count: int) -> float | None:
        moved = self.bytes_read + self.bytes_written
        return count * _GB / moved if moved else None


@dataclass(frozen=True)
class Trend:
    """The mounts of a cartridge, a drive or a batch, summed into stretches."""

    stretches: list[Stretch]  # oldest first, and equally long but for the first

    @property
    def total(self) -> Stretch:
        sums = {key: sum(getattr(s, key) for s in self.stretches) for key in ("mounts", *_COUNTS)}
        return Stretch(self.stretches[-1].ended_at if self.stretches else None, **sums)


def newest_first(mounts: QuerySet[Mount]) -> QuerySet[Mount]:
    return mounts.order_by("-ended_at", "-pk")


def trend_of(mounts: QuerySet[Mount]) -> Trend:
    """Sum mounts into stretches. It cuts from the newest, so the latest is never a short one."""
    length = ceil(mounts.count() / MOST_STRETCHES)
    rows = newest_first(mounts).values_list("ended_at", *_COUNTS).iterator()
    stretches = []
    for run in chunks(rows, length):
        times, *counts = zip(*run, strict=True)
        stretches.append(Stretch(times[0], len(run), *map(sum, counts)))
    return Trend(stretches[::-1])
