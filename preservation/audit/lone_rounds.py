"""Lets a round of an audit have the site to itself, to find out which part is at fault.

It takes a second drive to tell a bad drive from a bad cartridge, and other cartridges to find one
that has the wrong barcode. While several sets are read at once, their readers may hold them all.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from preservation.catalogue.models import Site
from preservation.jobs import leases
from preservation.jobs.run import Run
from preservation.storage.drives.grants import Crowded


def verify_beside_others(run: Run, site: Site, verify: Callable[[], None]) -> None:
    """Verify a round. If it meets a fault, it may be verified again while the other sets wait."""
    try:
        with _among_others(run, site):
            verify()
    except Crowded:
        with _alone(run, site):
            verify()


@contextmanager
def _among_others(run: Run, site: Site) -> Iterator[None]:
    mine = [f"{_rounds_prefix(site)}{run.job.pk}"]
    try:
        # It looks again once it has its lease, in case another round began to wait meanwhile.
        while _is_one_alone(site) or not leases.try_take(run, mine) or _is_one_alone(site):
            leases.release(run, mine)
            leases.pause(run)
        run.stops_if_crowded = True
        yield
    finally:
        run.stops_if_crowded = False
        leases.release(run, mine)


@contextmanager
def _alone(run: Run, site: Site) -> Iterator[None]:
    with leases.holding(run, _alone_lease(site)):
        while leases.any_taken(_rounds_prefix(site)):
            leases.pause(run)
        yield


def _is_one_alone(site: Site) -> bool:
    return bool(leases.taken([_alone_lease(site)]))


def _alone_lease(site: Site) -> str:
    return f"audit alone at {site}"


def _rounds_prefix(site: Site) -> str:
    return f"audit round at {site} by "
