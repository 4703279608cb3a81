"""Compares a site's drives and audit budget with what a year's growth will ask of them."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from math import ceil

from django.db.models import Sum

from preservation.audit.due_sets import DUE_AT
from preservation.audit.rounds import AUDITED
from preservation.audit.schedules import SiteSchedules
from preservation.catalogue.models import Family, Site
from preservation.config.current import options
from preservation.forecast.capacity import YEAR
from preservation.forecast.drive_load import CopyLoad, DriveLoad
from preservation.planning.capacity.demand import ANY_SIZE, Growth
from preservation.storage.ledger.generations import usual_generation
from preservation.units import counted

_SHORTEST_INTERVAL = timedelta(seconds=1)  # an interval of zero has audits run without a pause


@dataclass(frozen=True)
class DriveOutlook:
    """The drives and audit hours that a site has, and those that it needs a year from now."""

    site: Site
    load: DriveLoad
    drives: int  # in service
    audit_hours: float

    @property
    def drives_needed(self) -> int:
        return self.load.drives_needed(YEAR)

    @property
    def audit_hours_needed(self) -> float:
        return self.load.audit_hours(YEAR)

    @property
    def sentence(self) -> str:
        if shortfalls := " ".join(self._shortfalls()):
            return shortfalls
        return f"The site {self.site} has enough drives and audit hours for a year's growth."

    def _shortfalls(self) -> Iterator[str]:
        if self.drives_needed > self.drives:
            needed = counted(self.drives_needed, "drive")
            yield f"In a year the site {self.site} needs {needed}, and has {self.drives:,}."
        if self.audit_hours_needed > self.audit_hours:
            needed = counted(ceil(self.audit_hours_needed), "drive hour")
            yield (
                f"In a year the audits at {self.site} need {needed} a day, "
                f"and have {self.audit_hours:g}."
            )
        for option, limit, hours in (
            ("tape.write_drives", options().tape.write_drives, self.load.writing_hours),
            ("audit.drives", options().audit.drives, self.audit_hours_needed),
        ):
            if 0 < limit < (drives := self.load.drives_for(hours)):
                yield f"For {self.site}, raise {option} to {drives:,} or more."


def drive_outlook(site: Site, growth: Growth) -> DriveOutlook:
    schedules = SiteSchedules(site)
    load = DriveLoad(list(_copies_at(site, growth, schedules)), usual_generation(site).rate)
    drives = site.drives.filter(in_service=True).count()
    return DriveOutlook(site, load, drives, schedules.drive_hours() or 0)


def _copies_at(site: Site, growth: Growth, schedules: SiteSchedules) -> Iterator[CopyLoad]:
    for target in site.targets.all():
        in_use = site.cartridges.filter(set__target=target, state__in=AUDITED).order_by()
        on_tape = dict(in_use.values_list("set__family").annotate(Sum("used")))
        growing = Family.objects.filter(policy__targets=target)
        rates = {family.pk: growth.rate_of(family, ANY_SIZE) for family in growing}
        for family in {*on_tape, *rates}:
            held = int(on_tape.get(family, 0)) * target.data / target.scheme.width
            days = max(schedules.interval(family), _SHORTEST_INTERVAL) / timedelta(days=1)
            yield CopyLoad(target.scheme, rates.get(family, 0), held, days * DUE_AT)
