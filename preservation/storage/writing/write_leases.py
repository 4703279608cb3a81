"""Decides which jobs may change a site's cartridges at one time.

A job has the site *exclusively* to adopt, erase, label, migrate, retire, or write a journal or
deferred parity. While it makes copies or rebuilds a member it *shares* the site, and other flushes
may join it.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from uuid import UUID

from django.db import transaction

from preservation.catalogue.models import Site
from preservation.jobs import leases
from preservation.jobs.run import Run
from preservation.storage.ledger.job_names import write_lease


@contextmanager
def exclusive(run: Run, *sites: Site) -> Iterator[None]:
    """Wait until no other job writes at the sites, and keep them all out."""
    wait_for_exclusive(run, *sites)
    with releasing(run, *sites):
        yield


@contextmanager
def releasing(run: Run, *sites: Site) -> Iterator[None]:
    """Act as `exclusive` does, for a job that has taken the sites already."""
    try:
        yield
    finally:
        leases.release(run, [write_lease(site) for site in sites])


def wait_for_exclusive(run: Run, *sites: Site) -> None:
    if not try_exclusive(run, *sites):
        with showing_wait(run, *sites):
            while not try_exclusive(run, *sites):
                leases.pause(run)


@contextmanager
def showing_wait(run: Run, *sites: Site) -> Iterator[None]:
    """Name the wait in the job's progress, and afterwards its earlier step again."""
    step = run.job.progress.get("step", "")
    run.job.progress["step"] = f"Waiting for another write at {' or '.join(map(str, sites))}"
    try:
        yield
    finally:
        run.job.progress["step"] = step or run.job.kind


@transaction.atomic
def try_exclusive(run: Run, *sites: Site) -> bool:
    if any(_sharers(site) - {run.job.pk} for site in sites):
        return False
    return leases.try_take(run, [write_lease(site) for site in sites])


@contextmanager
def sharing(run: Run, site: Site) -> Iterator[None]:
    """Let other flushes join, within an `exclusive` block. Its end waits for them to leave."""
    share = [_shared(site, run.job.pk)]
    with transaction.atomic():
        leases.try_take(run, share)
        leases.release(run, [write_lease(site)])
    try:
        yield
        is_exclusive = try_exclusive(run, site)
    finally:
        leases.release(run, share)  # before the wait, so that no more jobs join
    if not is_exclusive:
        wait_for_exclusive(run, site)


@contextmanager
def joining(run: Run, site: Site) -> Iterator[bool]:
    """Join a job that is `sharing` the site, and so has made it ready. Yields False if none is.

    Nobody joins a job that has itself only joined, or the site might never be free again.
    """
    share = [_joined(site, run.job.pk)]
    with transaction.atomic():
        has_joined = leases.any_taken(_shared(site, "")) and leases.try_take(run, share)
    try:
        yield has_joined
    finally:
        leases.release(run, share)


def is_in_use(site: Site) -> bool:
    return bool(leases.taken([write_lease(site)]) or _sharers(site))


def _sharers(site: Site) -> set[UUID]:
    return {lease.job_id for lease in leases.beginning_with(_shared(site, ""), _joined(site, ""))}


def _shared(site: Site, job: object) -> str:
    return f"shared at {site} by {job}"


def _joined(site: Site, job: object) -> str:
    return f"joined at {site} by {job}"
