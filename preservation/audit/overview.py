"""Lists the audits and the schedules in force, for pages, routes and commands."""

from dataclasses import dataclass
from datetime import datetime

from django.db.models import Count, Q, QuerySet

from preservation.audit.due_sets import is_superseded, resting_until, set_deadlines
from preservation.audit.schedules import SiteSchedules
from preservation.catalogue.models import Audit, AuditState, Site
from preservation.results import about
from preservation.units import format_duration


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """An audit schedule, and how many of its sets are overdue."""

    site: str
    family: str | None = about("Null for the site's own schedule.")
    interval: str = about("Such as `180d`.")
    drive_hours: float | None = about("For each day.")
    hours_spent_today: float
    sets: int
    overdue: int = about("How many of the sets are.")
    deadline: datetime | None = about("The earliest of any set.")
    resting_until: datetime | None = about("When the schedule goes on with a cancelled audit.")


def list_schedules() -> list[Schedule]:
    """Return a row for each site, and one for each family that has its own schedule there."""
    rows = []
    for site in Site.objects.all():
        schedules, sets, resting = SiteSchedules(site), set_deadlines(site), resting_until(site)
        own = site.schedules.exclude(family=None).values_list("family", "family__name")
        for family, name in [(None, None), *own.order_by("family__name")]:
            covered = [
                each for each in sets if not family or family in (f.pk for f in each.set.families())
            ]
            rows.append(
                Schedule(
                    site=site.name,
                    family=name,
                    interval=format_duration(schedules.interval(family)),
                    drive_hours=schedules.drive_hours(family),
                    hours_spent_today=schedules.hours_spent(family),
                    sets=len(covered),
                    overdue=sum(each.overdue for each in covered),
                    deadline=min((each.deadline for each in covered), default=None),
                    resting_until=resting,
                )
            )
    return rows


def audits_with_totals() -> QuerySet[Audit]:
    return (
        Audit.objects.select_related("site")
        .annotate(
            absences=Count("findings", filter=Q(findings__is_absence=True)),
            found=Count("findings"),
            unrepaired=Count("findings", filter=Q(findings__repaired_at=None)),
        )
        .order_by("-pk")
    )


def leading_audit(site: Site) -> Audit | None:
    """Return the audit that speaks for a site: its latest, unless an earlier one is still owed."""
    audits = audits_with_totals().filter(site=site)
    owed = (each for each in audits.exclude(state=AuditState.FINISHED) if not is_superseded(each))
    return next(owed, None) or audits.first()
