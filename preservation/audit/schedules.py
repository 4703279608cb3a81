"""Keeps how often each family is audited at each site, and how much drive time that may take."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, timedelta

from django.db import transaction
from django.db.models import F, Sum
from django.utils import timezone

from preservation.catalogue.models import AuditDay, CartridgeSet, Family, Site
from preservation.config.current import options
from preservation.jobs.run import Run
from preservation.storage.drives.mounting import drive_seconds
from preservation.storage.ledger.generations import usual_generation
from preservation.units import HOUR


class SiteSchedules:
    """One site's schedules, and what has been spent of today's drive hours."""

    def __init__(self, site: Site) -> None:
        self._schedules = {each.family_id: each for each in site.schedules.all()}
        today = AuditDay.objects.filter(site=site, day=timezone.now().date())
        self._spent = dict(today.values_list("family").annotate(Sum("drive_seconds")))

    def interval(self, family: int | None) -> timedelta:
        chosen = (self._schedules[key].interval for key in (family, None) if key in self._schedules)
        return next(filter(None, chosen), options().audit.interval)

    def interval_of(self, cartridge_set: CartridgeSet) -> timedelta:
        """Return the set's audit interval. If families share it, that is the shortest of theirs."""
        owners = [cartridge_set.family_id] if cartridge_set.family_id else []
        owners = owners or [family.pk for family in cartridge_set.families()]
        return min(map(self.interval, owners), default=self.interval(None))

    def drive_hours(self, family: int | None = None) -> float | None:
        """Return the day's budget, or None. A family's own, if any, is a share of the site's."""
        hours = self._schedules[family].drive_hours if family in self._schedules else None
        return options().audit.drive_hours if hours is None and family is None else hours

    def hours_spent(self, family: int | None = None) -> float:
        spent = sum(self._spent.values()) if family is None else self._spent.get(family, 0)
        return float(spent) / HOUR

    def has_time_for(self, family: int | None) -> bool:
        budgets = ((key, self.drive_hours(key)) for key in (None, family))
        return all(hours is None or self.hours_spent(key) < hours for key, hours in budgets)


@transaction.atomic
def record_drive_time(
    site: Site, family: Family | None, seconds: float, day: date | None = None
) -> None:
    """Add to a day's drive time. A set that families share counts for the site alone."""
    day = day or timezone.now().date()
    row, _ = AuditDay.objects.get_or_create(site=site, family=family, day=day)
    AuditDay.objects.filter(pk=row.pk).update(drive_seconds=F("drive_seconds") + seconds)


class BudgetSpent(Exception):
    """The day's drive hours are used up."""


@contextmanager
def charging(run: Run, cartridge_set: CartridgeSet, size: int, *, budgeted: bool) -> Iterator[None]:
    """Record the drive time that the block takes to read `size` bytes of a set.

    The least that it can take is charged beforehand, so that sets which are read at once do not
    all spend the same hours. With `budgeted`, it raises BudgetSpent if none are left.
    """
    target, family, today = cartridge_set.target, cartridge_set.family, timezone.now().date()
    advance = size * target.scheme.width / target.data / usual_generation(target.site).rate
    with transaction.atomic():
        if budgeted and not SiteSchedules(target.site).has_time_for(cartridge_set.family_id):
            raise BudgetSpent
        record_drive_time(target.site, family, advance, today)
    before = drive_seconds(run)
    try:
        yield
    finally:
        with transaction.atomic():
            record_drive_time(target.site, family, -advance, today)
            record_drive_time(target.site, family, drive_seconds(run) - before)
