"""Starts `adopt` automatically, whenever the catalogue may be older than the tapes."""

from datetime import timedelta

from django.utils import timezone

from preservation.catalogue.models import ACTIVE, Job, JobState, Site
from preservation.errors import Unfinished
from preservation.jobs.dead_workers import is_held
from preservation.jobs.queue import submit_once
from preservation.jobs.registry import periodic
from preservation.jobs.run import Watcher
from preservation.jobs.runner import run_now
from preservation.jobs.spool_mount import why_offline
from preservation.storage.backends import backend_of
from preservation.storage.drives.unknown_data import SCAN_OPEN, open_cartridges
from preservation.storage.handling.shelves import OUT
from preservation.storage.ledger.stale_catalogue import (
    compare_with_home,
    unadopted_sites,
    unchecked_sites,
)
from preservation.storage.recovery.rebuild_catalogue import ADOPT, AdoptResult, adopt_sites

# Adopting mounts every cartridge, so a site that was read in vain is not read again at once.
RETRY_AFTER = timedelta(days=1)
RETRY_AFTER_FAILURE = timedelta(minutes=15)


@periodic
def adopt_when_due() -> None:
    """Queue `adopt`, one job at a time. A site that waits for its operator holds up no other."""
    compare_with_home()
    for site in unchecked_sites().filter(offline_since=None):
        submit_once(SCAN_OPEN, site=site.name)
    sites = [site for site in unadopted_sites().filter(offline_since=None) if _is_due(site)]
    is_under_way = (is_held(job) or not job.foreground for job in _active())
    if sites and not (any(is_under_way) or _failed_lately() or why_offline()):
        chosen = [site for site in sites if not _needs_operator(site)] or sites[:1]
        submit_once(ADOPT, sites=[site.name for site in chosen])


def adopt_if_due(watcher: Watcher | None = None) -> AdoptResult | None:
    """Adopt here and now whatever needs no operator. Returns None if it adopted nothing."""
    sites = [site for site in unadopted_sites() if _is_due(site) and not _needs_operator(site)]
    if not sites or any(map(is_held, _active())) or why_offline():
        return None
    return adopt_sites(sites, watcher)


def check_if_due(watcher: Watcher | None = None) -> list[str]:
    """Check the open cartridges of the unchecked sites that need no operator. Returns obstacles."""
    obstacles = []
    for site in unchecked_sites():
        checks = Job.objects.filter(kind=SCAN_OPEN, site=site, state__in=ACTIVE)
        needs_operator = (
            backend_of(site).is_loaded_by_hand or open_cartridges(site).filter(OUT).exists()
        )
        if not (needs_operator or any(map(is_held, checks))):
            try:
                run_now(SCAN_OPEN, watcher=watcher, site=site.name)
            except Unfinished as obstacle:
                obstacles.append(str(obstacle))
    return obstacles


def _active() -> list[Job]:
    return list(Job.objects.filter(kind=ADOPT, state__in=ACTIVE))


def _failed_lately() -> bool:
    now = timezone.now()
    return Job.objects.filter(
        kind=ADOPT,
        state__in=(JobState.FAILED, JobState.CANCELLED),
        foreground=False,
        ended_at__range=(now - RETRY_AFTER_FAILURE, now),
    ).exists()


def _needs_operator(site: Site) -> bool:
    return backend_of(site).is_loaded_by_hand or site.cartridges.filter(OUT).exists()


def _is_due(site: Site) -> bool:
    """Return False if `adopt` lately read the site, and lacked a cartridge or a drive to finish."""
    now = timezone.now()
    lately = Job.objects.filter(
        kind=ADOPT, state=JobState.DONE, ended_at__range=(now - RETRY_AFTER, now)
    )
    last = next((job for job in lately if site.name in job.arguments["sites"]), None)
    return not (last and site.name in last.result.get("partly_read", ()))
