"""A worker's sign of life, by which other hosts tell a busy site from one that is offline."""

import socket
from typing import Any

from preservation.catalogue.models import Site, Worker
from preservation.config.current import options
from preservation.jobs.clock import shared_now
from preservation.jobs.hosts import has_living_worker, sites_here


def report_in() -> None:
    now = shared_now()
    sign = {"host": socket.gethostname(), "seen_at": now, "expires_at": now + options().jobs.lease}
    for site in sites_here():
        Worker.objects.update_or_create(site=site, defaults=sign)


def report_out() -> None:
    Worker.objects.filter(site__in=sites_here()).update(expires_at=shared_now())


def roll() -> list[dict[str, Any]]:
    """Each site, with the worker that last answered for it."""
    workers = {worker.site_id: worker for worker in Worker.objects.all()}
    return [
        {
            "site": site.name,
            "own_worker": site.own_worker,
            "alive": has_living_worker(site),
            "host": workers[site.pk].host if site.pk in workers else None,
            "seen_at": workers[site.pk].seen_at if site.pk in workers else None,
        }
        for site in Site.objects.all()
    ]
