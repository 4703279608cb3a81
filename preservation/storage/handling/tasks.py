"""The jobs and scheduled duties of handling."""

from datetime import timedelta
from typing import Any

from preservation.catalogue.models import RequestState, Site
from preservation.jobs.queue import submit_every, submit_once
from preservation.jobs.registry import duty, handles
from preservation.jobs.run import Run
from preservation.storage import purchase_batches
from preservation.storage.handling import mail_slots, reminders, requests
from preservation.storage.handling.asking import EXPORT, IMPORT
from preservation.storage.handling.shelves import is_standalone
from preservation.storage.libraries import cartridges_named, site_named

LOOK_EVERY = timedelta(minutes=15)


@handles(EXPORT, at_site=True)
def export(
    run: Run, site: str, barcodes: list[str], shelf: str, wait: bool = True
) -> dict[str, Any]:
    return mail_slots.export(run, site_named(site), cartridges_named(barcodes), shelf, wait=wait)


@handles(IMPORT, at_site=True)
def import_all(run: Run, site: str, batch: str = "") -> dict[str, Any]:
    purchase_batches.checked_choice(batch)
    result = mail_slots.import_all(run, site_named(site))
    purchase_batches.join(batch, result["new"])
    return result


@handles("look in mail slots", at_site=True)
def look_in_mail_slots(run: Run, site: str) -> dict[str, Any]:
    return {"returned": reminders.take_in_awaited(site_named(site))}


@duty
def watch_requests() -> None:
    requests.close_orphans()
    for site in Site.objects.all():
        awaited = reminders.reminders_at(site)
        if is_standalone(site) or not awaited.exists():
            continue
        if awaited.filter(state=RequestState.CONFIRMED).exists():
            submit_once("look in mail slots", site=site.name)
        else:
            submit_every(LOOK_EVERY, "look in mail slots", site=site.name)
