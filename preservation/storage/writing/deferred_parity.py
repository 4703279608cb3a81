"""Parity that is written later than its data, whichever layout it belongs to.

Each function asks every writer. `LayoutWriter` says what the calls mean.
"""

from datetime import datetime
from functools import reduce
from operator import or_
from uuid import UUID

from django.db.models import QuerySet

from preservation.catalogue.models import Copy, Package, Site
from preservation.jobs.run import Run
from preservation.storage.ledger import rebuilt_strips
from preservation.storage.writing import write_turns
from preservation.storage.writing.writers import WRITERS


class DeferredParity:
    """One job's work on a site's deferred parity. With `close_all`, no group is left open."""

    def __init__(self, run: Run, site: Site, *, close_all: bool) -> None:
        self._run = run
        self._site = site
        self._close_all = close_all
        self._renewed: set[UUID] = set()

    def resume(self) -> None:
        for writer in WRITERS:
            writer.resume(self._run, self._site)

    def catch_up(self) -> bool:
        outcomes = [
            writer.catch_up(self._run, self._site, close_all=self._close_all, renewed=self._renewed)
            for writer in WRITERS
        ]
        return any(outcomes)


def is_pending(site: Site) -> bool:
    return any(writer.is_pending(site) for writer in WRITERS)


def is_due(site: Site) -> bool:
    return any(writer.is_due(site) for writer in WRITERS)


def is_due_anywhere() -> bool:
    return any(writer.is_due_anywhere() for writer in WRITERS)


def due_by(site: Site) -> datetime | None:
    return max(filter(None, (writer.due_by(site) for writer in WRITERS)), default=None)


def curable_copies(site: Site) -> QuerySet[Copy]:
    return reduce(or_, (writer.curable_copies(site) for writer in WRITERS))


def close_full_groups(run: Run, site: Site) -> None:
    """Close the full groups, unless another write or a rebuild may be using their cartridges."""
    if not is_pending(site) or rebuilt_strips.unfinished_at(site).exists():
        return
    with write_turns.if_alone(run, site) as is_alone:
        for writer in WRITERS if is_alone else ():
            writer.close_full_groups(run, site)


def clear_spool(site: Site) -> None:
    for writer in WRITERS:
        writer.clear_spool(site)


def forget(package: Package) -> None:
    for writer in WRITERS:
        writer.forget(package)
