"""Storage's jobs and scheduled duties."""

from typing import Any

from preservation.catalogue.models import Family
from preservation.errors import Unfinished
from preservation.jobs.queue import submit_once
from preservation.jobs.registry import duty, handles
from preservation.jobs.run import Run
from preservation.storage import flushing
from preservation.storage.decks import tally
from preservation.storage.libraries import site_named
from preservation.storage.sitework import replicate_site


@handles("replicate")
def replicate(
    run: Run, site: str, flush: str, families: list[str] | None, repairs_only: bool, journal: bool
) -> dict[str, Any]:
    chosen = Family.objects.all() if families is None else Family.objects.filter(name__in=families)
    replicate_site(run, site_named(site), list(chosen), repairs_only=repairs_only, journal=journal)
    return tally(run)


@handles("flush")
def flush(run: Run, when_due: bool = False) -> dict[str, Any]:
    outcome = (flushing.flush_if_due() or {}) if when_due else flushing.flush()
    if outcome.get("unfinished"):
        raise Unfinished(" ".join(outcome["unfinished"]))
    return outcome


@duty
def flush_when_due() -> None:
    if flushing.due_families():
        submit_once("flush", when_due=True)
