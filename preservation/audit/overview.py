"""Every schedule in force, and how the sets stand against it."""

from typing import Any

from preservation.audit.agenda import resting_until, standings
from preservation.audit.schedules import Timetable
from preservation.catalogue.models import Site
from preservation.units import format_duration


def schedule_overview() -> list[dict[str, Any]]:
    """A row for each site, and one for each family that has its own schedule there."""
    rows = []
    for site in Site.objects.all():
        timetable, sets, resting = Timetable(site), standings(site), resting_until(site)
        own = site.schedules.exclude(family=None).values_list("family", "family__name")
        for family, name in [(None, None), *own.order_by("family__name")]:
            covered = [
                each for each in sets if not family or family in (f.pk for f in each.set.families())
            ]
            rows.append(
                {
                    "site": site.name,
                    "family": name,
                    "interval": format_duration(timetable.interval(family)),
                    "drive_hours": timetable.drive_hours(family),
                    "hours_spent_today": timetable.hours_spent(family),
                    "sets": len(covered),
                    "overdue": sum(each.overdue for each in covered),
                    "deadline": min((each.deadline for each in covered), default=None),
                    "resting_until": resting,
                }
            )
    return rows
