"""Writing what waits to every site: on demand, or when there is enough or it is old enough."""

import uuid
from collections.abc import Iterable
from typing import Any

from django.db.models import Q
from django.utils import timezone

from preservation.catalogue import times
from preservation.catalogue.models import (
    Family,
    JobState,
    Package,
    PackageState,
    Site,
    Version,
)
from preservation.errors import Unfinished
from preservation.jobs.queue import reserve
from preservation.jobs.run import Watcher
from preservation.jobs.runner import execute_together, run_now
from preservation.storage import spool
from preservation.storage.ledger.lost_files import losses
from preservation.storage.replication.replicate import lacking
from preservation.storage.upkeep import spool_loss
from preservation.storage.upkeep.site_job import has_work
from preservation.storage.writing.flush_thresholds import is_ripe, lanes


def flush(watcher: Watcher | None = None) -> dict[str, Any]:
    """Write everything that waits, repairs and recent events included."""
    if spool_loss.returned():
        run_now(spool_loss.REREAD, watcher=watcher)
    return replicate([site for site in Site.objects.all() if has_work(site)], watcher=watcher)


def flush_if_due(watcher: Watcher | None = None) -> dict[str, Any] | None:
    if not (families := due_families()):
        return None
    sites = Site.objects.filter(targets__policies__families__in=families).distinct()
    # No journal record: its sync would double the count, and the next write carries its news.
    return replicate(sites, families=families, journal=False, watcher=watcher)


def due_families() -> list[Family]:
    """What is on tape and only awaits its parity is no reason for a flush."""
    spooled = Q(in_spool=True) & ~Q(package__state__in=(PackageState.LOST, PackageState.DELETED))
    waiting = Family.objects.filter(
        pk__in=Version.objects.filter(spooled).values("package__family")
    )
    return [
        family
        for family in waiting
        if any(
            is_ripe(family, lane)
            for target in family.policy.targets.all()
            for lane in lanes(target, lacking(family, target).filter(spooled))
        )
    ]


def replicate(
    sites: Iterable[Site],
    *,
    families: Iterable[Family] | None = None,
    repairs_only: bool = False,
    journal: bool = True,
    watcher: Watcher | None = None,
) -> dict[str, Any]:
    """Run a job for each site, side by side, and sum up."""
    spool.clear_preserved()
    began = timezone.now()
    arguments: dict[str, Any] = {
        "flush": str(uuid.uuid4()),
        "families": None if families is None else [family.name for family in families],
        "repairs_only": repairs_only,
        "journal": journal,
    }
    jobs = [reserve("replicate", site=site.name, **arguments) for site in sites]
    execute_together(jobs, watcher)
    return {
        "mounts": sum(job.progress.get("mounts", 0) for job in jobs),
        "syncs": sum(job.progress.get("syncs", 0) for job in jobs),
        "preserved": Version.objects.filter(preserved_at__range=(began, times.horizon())).count(),
        "waiting": Package.objects.filter(state=PackageState.STAGED).count(),
        "lost": losses(),
        "unfinished": [
            job.error or f"The work at {job.arguments['site']} was stopped."
            for job in jobs
            if job.state != JobState.DONE
        ],
    }


def require_finished(outcome: dict[str, Any]) -> dict[str, Any]:
    if outcome.get("unfinished"):
        raise Unfinished(" ".join(outcome["unfinished"]))
    return outcome
