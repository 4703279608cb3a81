"""The audit's jobs and scheduled duties."""

from typing import Any

from preservation.audit import agenda
from preservation.audit.auditing import audit_sites, follow_up
from preservation.audit.reading import read_through
from preservation.catalogue.models import Audit, Site
from preservation.errors import Unfinished
from preservation.jobs import leases
from preservation.jobs.queue import submit_once
from preservation.jobs.registry import duty, handles
from preservation.jobs.run import Run
from preservation.storage.backends import site_status
from preservation.storage.drives.mounting import tally
from preservation.storage.ledger.lookups import site_named


@handles("audit")
def audit(run: Run, site: str | None = None, repair: bool = True) -> dict[str, Any]:
    if site is not None:
        return audit_sites(run, [site_named(site)], repair=repair)
    sites = [each for each in Site.objects.all() if not site_status.can_be_skipped(each)]
    return audit_sites(run, sites, repair=repair)


@handles("audit site", at_site=True)
def audit_site(run: Run, site: str, audit: int) -> dict[str, Any]:
    found = Audit.objects.get(pk=audit, site__name=site)
    with leases.holding(run, agenda.audit_lease(found.site)):
        read_through(run, found)
    return tally(run)


@handles("scheduled audit", at_site=True)
def scheduled_audit(run: Run, site: str) -> dict[str, Any]:
    """Read what is due at a site, for as long as the day's drive hours last."""
    where, audits = site_named(site), []
    with leases.holding(run, agenda.audit_lease(where)):
        for planned in agenda.audits_due(where):
            planned.job = run.job
            planned.save()
            audits.append(planned)
            read_through(run, planned, budgeted=True)
    outcome = follow_up(run, audits, repair=True)
    if outcome["unfinished"]:
        raise Unfinished(" ".join(outcome["unfinished"]))
    return outcome


@duty
def audit_when_due() -> None:
    agenda.note_stopped_audits()
    for site in Site.objects.all():
        if any(agenda.audits_due(site)) and not (
            site.offline_since and site_status.is_unused(site)
        ):
            submit_once("scheduled audit", site=site.name)
