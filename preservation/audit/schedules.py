"""Keeps how often each family is audited at each site, and how much drive time that may take."""

from datetime import timedelta

from django.db.models import F, Sum
from django.utils import timezone

from preservation.catalogue.models import AuditDay, CartridgeSet, Family, Site
from preservation.config.current import options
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


def record_drive_time(site: Site, family: Family | None, seconds: float) -> None:
    """Add to today's drive time. A set that families share counts for the site alone."""
    day, _ = AuditDay.objects.get_or_create(site=site, family=family, day=timezone.now().date())
    AuditDay.objects.filter(pk=day.pk).update(drive_seconds=F("drive_seconds") + seconds)
