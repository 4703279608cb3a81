"""The jobs and the scheduled duty of sampling."""

from typing import Any

from preservation.audit.due_sets import audit_lease
from preservation.catalogue.models import Sample
from preservation.errors import Unfinished
from preservation.health.batches.agenda import SAMPLE, batches_with_work
from preservation.health.batches.reading import read_draws
from preservation.health.batches.sampling import AT_SITE, sample_batch
from preservation.jobs import leases
from preservation.jobs.queue import submit_once
from preservation.jobs.registry import handles, periodic
from preservation.jobs.run import Run
from preservation.storage.drives.mounting import DriveUse, drive_use
from preservation.storage.ledger.lookups import site_named
from preservation.storage.ledger.purchase_batches import batch_named


@handles(SAMPLE)
def sample(run: Run, batch: str, full: bool = False, scheduled: bool = False) -> dict[str, Any]:
    outcome = sample_batch(run, batch_named(batch), full=full, scheduled=scheduled)
    if scheduled and outcome["unfinished"]:
        raise Unfinished(" ".join(outcome["unfinished"]))
    return outcome


@handles(AT_SITE, at_site=True)
def sample_site(run: Run, site: str, sample: int, budgeted: bool) -> DriveUse:
    where = site_named(site)
    with leases.holding(run, audit_lease(where)):
        read_draws(run, Sample.objects.get(pk=sample), where, budgeted=budgeted)
    return drive_use(run)


@periodic
def sample_when_due() -> None:
    for batch in batches_with_work():
        submit_once(SAMPLE, batch=batch.name, scheduled=True)
