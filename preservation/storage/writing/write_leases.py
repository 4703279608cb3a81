"""Decides which jobs may change a site's cartridges at one time.

A job has the site *exclusively* to adopt, erase, label, migrate, retire, or write a journal or
deferred parity. While it only makes copies it *shares* the site, and other flushes may join it.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from django.db import transaction

from preservation.catalogue.models import Site
from preservation.jobs import leases
from preservation.jobs.run import Run
from preservation.storage.ledger.job_names import write_lease


@contextmanager
def exclusive(run: Run, *sites: Site) -> Iterator[None]:
    """Wait until no other job writes at the sites, and keep them all out."""
    wait_for_exclusive(run, *sites)
    try:
        yield
    finally:
        leases.release(run, [write_lease(site) for site in sites])


def wait_for_exclusive(run: Run, *sites: Site) -> None:
    while not try_exclusive(run, *sites):
        leases.pause(run)


@transaction.atomic
def try_exclusive(run: Run, *sites: Site) -> bool:
    if any(is_shared_by_others(run, site) for site in sites):
        return False
    return leases.try_take(run, [write_lease(site) for site in sites])


@contextmanager
def sharing(run: Run, site: Site) -> Iterator[None]:
    """Let other flushes join, within an `exclusive` block. Its end waits for them to leave."""
    share = [_share(site, run.job.pk)]
    with transaction.atomic():
        leases.try_take(run, share)
        leases.release(run, [write_lease(site)])
    try:
        yield
        is_exclusive = try_exclusive(run, site)
    finally:
        leases.release(run, share)  # before any wait, or two jobs could wait for each other
    if not is_exclusive:
        wait_for_exclusive(run, site)


@contextmanager
def joining(run: Run, site: Site) -> Iterator[bool]:
    """Share the site if another job is sharing it, and so has made it ready. Yields whether so."""
    share = [_share(site, run.job.pk)]
    with transaction.atomic():
        has_joined = (
            is_shared_by_others(run, site)
            and not leases.taken([write_lease(site)])
            and leases.try_take(run, share)
        )
    try:
        yield has_joined
    finally:
        if has_joined:
            leases.release(run, share)


def is_shared_by_others(run: Run, site: Site) -> bool:
    return any(lease.job_id != run.job.pk for lease in leases.beginning_with(_share(site, "")))


def _share(site: Site, job: object) -> str:
    return f"shared at {site} by {job}"
