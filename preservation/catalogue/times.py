"""Compares a recorded time with the present, allowing for a clock that was wrong.

A time in the future was recorded by a clock that was ahead, or before this one was put back. It
counts as unknown: it is never recent, and whatever waits for it to grow old is due at once.
To put things in order, use sequence numbers instead.
"""

from datetime import datetime, timedelta
from typing import Any

from django.db.models import Q, QuerySet
from django.utils import timezone

SKEW = timedelta(minutes=1)  # by which the clocks of two hosts may differ


def horizon() -> datetime:
    """Return the latest time that can be believed."""
    return timezone.now() + SKEW


def is_future(at: datetime) -> bool:
    return at > horizon()


def is_recent(at: datetime, span: timedelta) -> bool:
    """Return whether `at` is known to be less than `span` ago."""
    return timezone.now() - span < at <= horizon()


def limit(rows: QuerySet[Any], field: str, span: timedelta = timedelta()) -> None:
    """Where `field` is further ahead than `span`, set it to `span` from now.

    This is for expiry, where to act at once on an unknown time would throw something away.
    """
    misdated = rows.filter(**{f"{field}__gt": horizon() + span})
    if misdated.exists():  # this runs at every tick, and should not have to write
        misdated.update(**{field: timezone.now() + span})


def recent(field: str, span: timedelta) -> Q:
    """Select the rows whose `field` is known to be less than `span` ago."""
    return Q(**{f"{field}__gt": timezone.now() - span, f"{field}__lte": horizon()})


def not_recent(field: str, span: timedelta) -> Q:
    """Select the rows whose `field` is at least `span` ago, or in the future."""
    return Q(**{f"{field}__lte": timezone.now() - span}) | Q(**{f"{field}__gt": horizon()})
