"""The audit's jobs and scheduled duties."""

from typing import Any

from preservation.audit.auditing import audit_sites
from preservation.audit.reading import read_site
from preservation.catalogue.models import Audit, Site
from preservation.jobs.registry import handles
from preservation.jobs.run import Run
from preservation.storage.decks import tally
from preservation.storage.libraries import site_named


@handles("audit")
def audit(run: Run, site: str | None = None, repair: bool = True) -> dict[str, Any]:
    sites = list(Site.objects.all()) if site is None else [site_named(site)]
    return audit_sites(run, sites, repair=repair)


@handles("audit site")
def audit_site(run: Run, site: str, audit: int) -> dict[str, Any]:
    read_site(run, Audit.objects.get(pk=audit, site__name=site))
    return tally(run)
