"""The jobs and scheduled duties of media health."""

from dataclasses import dataclass
from datetime import timedelta

from django.utils import timezone

from preservation.audit.due_sets import REST_AFTER_CANCELLING
from preservation.catalogue import times
from preservation.catalogue.models import Site
from preservation.config.current import options
from preservation.health.reread import Reread, can_reread_now, due_for_reread, reread
from preservation.health.review import REVIEW, ReviewResult, mounts_since, reviewed_at
from preservation.jobs.queue import submit_once
from preservation.jobs.registry import handles, periodic
from preservation.jobs.run import Run
from preservation.jobs.runner import run_now
from preservation.storage.ledger.lookups import cartridges_named, site_named

READ_AGAIN = "read again"
# A verdict may wait to be acted on, as for a second drive, with no mount to prompt a review.
AT_LEAST_EVERY = timedelta(days=1)


@dataclass(frozen=True)
class ReadAgainResult(ReviewResult):
    """Each cartridge that was read again, and the review that followed."""

    readings: list[Reread]


@handles(READ_AGAIN, at_site=True)
def read_again(run: Run, site: str, barcode: str | None = None) -> ReadAgainResult:
    """Read one cartridge, or what is due at the site for as long as the drive hours last."""
    where = site_named(site)
    if barcode:
        readings = [reread(run, *cartridges_named([barcode]))]
    else:
        due = due_for_reread().filter(site=where)
        readings = [reread(run, each) for each in due if can_reread_now(each)]
    return ReadAgainResult(readings=readings, **run_now(REVIEW))


@periodic
def review_when_due() -> None:
    now, reviewed, delay = timezone.now(), reviewed_at(), options().health.review
    is_stale = reviewed and reviewed < now - max(AT_LEAST_EVERY, delay)
    if is_stale or mounts_since(reviewed).filter(ended_at__lte=now - delay).exists():
        submit_once(REVIEW)


@periodic
def read_again_when_due() -> None:
    for site in Site.objects.filter(pk__in=due_for_reread().values("site")):
        cancelled = site.jobs.filter(
            times.recent("cancelled_at", REST_AFTER_CANCELLING), kind=READ_AGAIN
        )
        due = due_for_reread().filter(site=site)
        if not cancelled.exists() and any(map(can_reread_now, due)):
            submit_once(READ_AGAIN, site=site.name)
