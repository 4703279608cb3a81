"""The jobs and scheduled duties of media health."""

from datetime import timedelta
from typing import Any

from django.utils import timezone

from preservation.audit.due_sets import REST_AFTER_CANCELLING
from preservation.catalogue import times
from preservation.catalogue.models import Cartridge, Job, Site, User
from preservation.config.current import options
from preservation.health import reread, review
from preservation.health.verdicts import REVIEW
from preservation.jobs.control import ask_for
from preservation.jobs.queue import submit_once
from preservation.jobs.registry import handles, periodic
from preservation.jobs.run import Run
from preservation.jobs.runner import run_now
from preservation.storage.ledger.lookups import cartridges_named, site_named

READ_AGAIN = "read again"
# A verdict may wait to be acted on, as for a second drive, with no mount to prompt a review.
AT_LEAST_EVERY = timedelta(days=1)

handles(REVIEW)(review.review)


@handles(READ_AGAIN, at_site=True)
def read_again(run: Run, site: str, barcode: str | None = None) -> dict[str, Any]:
    """Read one cartridge, or what is due at the site for as long as the drive hours last."""
    where = site_named(site)
    if barcode:
        readings = [reread.read_again(run, *cartridges_named([barcode]))]
    else:
        due = reread.due_for_reread().filter(site=where)
        readings = [reread.read_again(run, each) for each in due if reread.can_reread_now(each)]
    return {"readings": readings} | run_now(REVIEW)


def ask_to_read_again(user: User, cartridge: Cartridge) -> Job:
    reread.require_readable(cartridge)
    return ask_for(READ_AGAIN, user, site=cartridge.site.name, barcode=cartridge.barcode)


@periodic
def review_when_due() -> None:
    now, reviewed, gathering = timezone.now(), review.reviewed_at(), options().health.review
    is_stale = reviewed and reviewed < now - max(AT_LEAST_EVERY, gathering)
    if is_stale or review.mounts_since(reviewed).filter(ended_at__lte=now - gathering).exists():
        submit_once(REVIEW)


@periodic
def read_again_when_due() -> None:
    for site in Site.objects.filter(pk__in=reread.due_for_reread().values("site")):
        cancelled = site.jobs.filter(
            times.recent("cancelled_at", REST_AFTER_CANCELLING), kind=READ_AGAIN
        )
        due = reread.due_for_reread().filter(site=site)
        if not cancelled.exists() and any(map(reread.can_reread_now, due)):
            submit_once(READ_AGAIN, site=site.name)
