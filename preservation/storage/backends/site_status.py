"""Notices that a site has gone offline or come back, and queues the writes that it missed.

`Site.offline_since` is the one record of a site's status. The scheduler and commands `refresh`
it, and whatever shows it first calls `note_absent_folders`, so an outage is shown at once.
"""

import uuid
from contextlib import closing
from datetime import timedelta

from django.db import transaction
from django.db.models import QuerySet

from preservation.catalogue.models import Copy, CopyState, Job, JobState, Site, Succession
from preservation.jobs import leases
from preservation.jobs.hosts import has_living_worker, is_here, note_offline
from preservation.jobs.queue import submit, submit_once
from preservation.jobs.runner import UNREACHED
from preservation.storage import spool
from preservation.storage.backends.base import backend_of
from preservation.storage.backends.inventory import read_contents
from preservation.storage.ledger.job_names import REPLICATE, ROUTINE_INVENTORY, drive_lease
from preservation.tape.errors import LibraryOffline

CHECK = "check site"  # the job that a person asks for
PROBE = "probe site"  # the scheduler's, for a library that is slow to ask or on another host
PROBE_EVERY = timedelta(seconds=30)


def refresh() -> None:
    """Bring up to date the status of every site that can be asked without waiting."""
    for site in filter(is_probed_inline, Site.objects.all()):
        probe(site)


def note_absent_folders() -> None:
    """Record as offline each library whose folder on this host has gone."""
    for site in filter(is_probed_inline, Site.objects.filter(offline_since=None)):
        probe(site)


def is_probed_inline(site: Site) -> bool:
    return backend_of(site).is_quick_to_probe and is_here(site)


def needs_probe_job(site: Site) -> bool:
    if is_probed_inline(site) or (site.own_worker and not has_living_worker(site)):
        return False
    # A job that holds a drive notices for itself, and must not be disturbed.
    return not leases.any_taken(drive_lease(site, ""))


def probe(site: Site) -> bool:
    """Ask a library on this host whether it is there, record the answer, and return it."""
    backend = backend_of(site)
    try:
        with closing(backend.open()) as changer:
            if site.offline_since:
                read_contents(site, changer)  # a library that answers may still be of no use
            elif backend.has_devices:  # opening alone need not reach a device
                changer.slots()
    except (LibraryOffline, OSError):
        if not site.offline_since:
            note_offline(site)
        return False
    if site.offline_since:
        Site.objects.filter(pk=site.pk).update(offline_since=None)
    return True


def is_unused(site: Site) -> bool:
    """Return whether no policy names the site, and it holds no copy that still counts."""
    copies = Copy.objects.filter(container__target__site=site).exclude(state=CopyState.RETIRED)
    return not (
        site.targets.filter(policies__isnull=False).exists()
        or Succession.objects.filter(former__site=site).exists()
        or copies.exclude(state__in=(CopyState.PLANNED, CopyState.WRITTEN)).exists()
    )


def can_be_skipped(site: Site) -> bool:
    """Return whether a site is both unused and offline, so that no job need wait for it."""
    if not is_unused(site):
        return False
    if is_here(site):
        return not probe(site)
    return site.offline_since is not None or (site.own_worker and not has_living_worker(site))


def missed_writes(site: Site) -> QuerySet[Job]:
    """Return the writes that failed as the site or the spool was offline, and are still to do."""
    failed = Job.objects.filter(state=JobState.FAILED, kind=REPLICATE, site=site)
    return failed.filter(progress__has_key=UNREACHED)


def forget_missed_writes(site: Site) -> None:
    """Clear the site's missed writes. Call this when a write of everything is queued or begins."""
    jobs = list(missed_writes(site).only("progress"))
    for job in jobs:
        del job.progress[UNREACHED]
    Job.objects.bulk_update(jobs, ["progress"], batch_size=100)


def queue_missed_writes() -> None:
    """Queue a write of everything for each site that missed one and is online again."""
    back = [
        site for site in Site.objects.filter(offline_since=None) if missed_writes(site).exists()
    ]
    if not (back and spool.is_online()):
        return
    flush = str(uuid.uuid4())
    with transaction.atomic():
        for site in back:
            forget_missed_writes(site)
            submit(
                REPLICATE,
                site=site.name,
                flush=flush,
                families=None,
                repairs_only=False,
                journal=True,
            )


def watch_workers() -> None:
    """Mark a site offline if its own worker has gone, and take an inventory when that is back."""
    for site in Site.objects.filter(own_worker=True):
        if not has_living_worker(site):
            note_offline(site)
        elif site.offline_since:
            submit_once(ROUTINE_INVENTORY, site=site.name)  # only its library can say it is back
