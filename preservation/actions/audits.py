"""Actions on audits: starting one, and changing their schedules."""

from datetime import timedelta

from preservation.accounts.permissions import Ability
from preservation.actions.caller import Caller, StartedJob, action
from preservation.audit.schedules import clear_schedule, set_schedule
from preservation.audit.tasks import AUDIT, AuditResult
from preservation.catalogue.models import Family, Site


@action(Ability.OPERATE)
def start_audit(
    caller: Caller, site: Site | None, *, repair: bool = True
) -> StartedJob[AuditResult]:
    """Read every copy at a site, or at all sites."""
    return caller.start(AUDIT, AuditResult, site=site.name if site else None, repair=repair)


@action(Ability.OPERATE)
def change_schedule(
    caller: Caller,
    site: Site,
    family: Family | None,
    interval: timedelta | None,
    drive_hours: float | None,
) -> None:
    """Change the given parts of a site's schedule, or of a family's there."""
    set_schedule(site, family, interval=interval, drive_hours=drive_hours)


@action(Ability.OPERATE)
def reset_schedule(caller: Caller, site: Site, family: Family | None) -> None:
    """Put a family back on its site's schedule, or the site on the archive's options."""
    clear_schedule(site, family)
