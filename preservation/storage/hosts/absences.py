"""Sites whose own worker falls silent, and their return."""

import uuid
from typing import Any

from preservation.catalogue.models import ACTIVE, Site
from preservation.jobs.following import UNREACHED
from preservation.jobs.hosts import has_living_worker, note_offline
from preservation.jobs.queue import submit, submit_once


def watch_workers() -> None:
    for site in Site.objects.filter(own_worker=True):
        if not has_living_worker(site):
            note_offline(site)
            continue
        if site.offline_since:
            submit_once("inventory", site=site.name)  # only its library can say that it is back
        _catch_up(site)


def _catch_up(site: Site) -> None:
    """Do what flushes could not, since the site last wrote."""
    writes = site.jobs.filter(kind="replicate")
    latest = writes.first()
    if latest and latest.progress.get(UNREACHED) and not writes.filter(state__in=ACTIVE).exists():
        everything: dict[str, Any] = {"families": None, "repairs_only": False, "journal": True}
        submit("replicate", site=site.name, flush=str(uuid.uuid4()), **everything)
