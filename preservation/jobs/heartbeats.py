"""Records heartbeats, which show that the scheduler works and that a busy site is not offline."""

import socket
import time
from dataclasses import dataclass
from datetime import datetime, timedelta
from operator import attrgetter

from preservation.catalogue import times
from preservation.catalogue.locks import shared_transaction
from preservation.catalogue.models import Site, Worker
from preservation.config.current import in_home, options
from preservation.jobs.dead_workers import shared_now
from preservation.jobs.hosts import has_living_worker, sites_here
from preservation.jobs.registry import periodic

_TICK_FILE = "last-tick"


@dataclass(frozen=True)
class SiteWorker:
    """A site, with the worker that last sent a heartbeat for it."""

    site: str
    own_worker: bool
    alive: bool
    host: str | None
    seen_at: datetime | None


def record_heartbeat() -> None:
    now = shared_now()
    beat = {"host": socket.gethostname(), "seen_at": now, "expires_at": now + options().jobs.lease}
    with shared_transaction():
        Worker.objects.bulk_create(
            [Worker(site=site, **beat) for site in sorted(sites_here(), key=attrgetter("pk"))],
            update_conflicts=True,
            unique_fields=["site"],
            update_fields=list(beat),
        )


def record_shutdown() -> None:
    Worker.objects.filter(site__in=sites_here()).update(expires_at=shared_now())


def list_workers() -> list[SiteWorker]:
    seen = {worker.site_id: (worker.host, worker.seen_at) for worker in Worker.objects.all()}
    return [
        SiteWorker(s.name, s.own_worker, has_living_worker(s), *seen.get(s.pk, (None, None)))
        for s in Site.objects.all()
    ]


@periodic
def record_tick() -> None:
    """Record that the scheduler, the broker and a worker all work, since a tick takes all three."""
    in_home(_TICK_FILE).touch()


def time_since_tick() -> timedelta | None:
    """Return how long ago this host last ran its periodic tasks, or None if that is unknown."""
    try:
        quiet = timedelta(seconds=time.time() - in_home(_TICK_FILE).stat().st_mtime)
    except FileNotFoundError:
        return None
    return quiet if quiet >= -times.SKEW else None


def is_scheduler_running() -> bool:
    """Return whether this host has lately run its periodic tasks."""
    jobs, quiet = options().jobs, time_since_tick()
    return quiet is not None and quiet < max(jobs.lease, 3 * jobs.tick)
