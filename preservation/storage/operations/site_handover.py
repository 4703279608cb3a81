"""Hands a site to the host that this process runs on, which must have the site's library."""

import time
import uuid
from pathlib import Path

from django.db import transaction

from preservation.catalogue.models import Job, JobState, Site
from preservation.catalogue.models.jobs import Worker
from preservation.config.current import home, in_home
from preservation.errors import Rejected, WrongUsage
from preservation.jobs import hosts
from preservation.jobs.dead_workers import is_held
from preservation.jobs.queue import require_broker, submit
from preservation.storage import spool
from preservation.storage.backends import backend_of
from preservation.storage.backends.libraries import library_at
from preservation.storage.bucket import configured_bucket
from preservation.storage.ledger.job_names import ROUTINE_INVENTORY

PATIENCE = 60  # seconds; enough for a short job, such as the inventory with which `serve` begins


class SiteBusy(Rejected):
    """A job is at work at the site, so it cannot be handed over yet."""

    def __init__(self, job: Job) -> None:
        super().__init__(f"The {job.kind} job is at work at {job.site}. Try again when it ends.")


def join_site(site: Site, folder: Path | None, *, destroyed: bool) -> None:
    hosts.require_shared_services()
    require_broker()
    if bucket := configured_bucket():
        bucket.probe()
    spool.require_same_bucket()
    if not hosts.host_id():
        home().write_private(in_home(hosts.HOST_ID_FILE), str(uuid.uuid4()))
    if folder or not hosts.is_here(site):
        _take_over_when_idle(site, folder, destroyed)


def reclaim_site(site: Site, folder: Path | None, *, destroyed: bool) -> None:
    if not hosts.is_main_host():
        raise WrongUsage("Run this on the main host.")
    if not site.own_worker:
        raise Rejected(f"The site {site} already belongs to the main host.")
    _take_over_when_idle(site, folder, destroyed)


def _take_over_when_idle(site: Site, folder: Path | None, destroyed: bool) -> None:
    deadline = time.monotonic() + PATIENCE
    while True:
        try:
            return _take_over(site, folder, destroyed)
        except SiteBusy:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.2)


@transaction.atomic
def _take_over(site: Site, folder: Path | None, destroyed: bool) -> None:
    """Give the site to this host, if its library answers here with every written cartridge."""
    site = Site.objects.select_for_update().get(pk=site.pk)
    _require_idle(site)
    site.own_worker, site.host_id = not hosts.is_main_host(), hosts.host_id()
    Worker.objects.filter(site=site).delete()
    if destroyed:  # so that `site replace` has a host to run on
        site.save()
        return
    backend_of(site).move_to_this_host(folder)
    site.save()
    _require_its_cartridges(site)
    submit(ROUTINE_INVENTORY, site=site.name)


def _require_idle(site: Site) -> None:
    if site.own_worker and hosts.has_living_worker(site):
        raise Rejected(f"The worker of {site} is running on {site.worker}. Stop it first.")
    for job in Job.objects.filter(site=site, state=JobState.RUNNING):
        if is_held(job):
            raise SiteBusy(job)


def _require_its_cartridges(site: Site) -> None:
    """Refuse a library that lacks cartridges, which the next inventory would call missing."""
    written = site.cartridges.filter(files__gt=0, missing=False, shelf="")
    with library_at(site) as changer:
        present = changer.inventory().keys()
        if absent := {*written.values_list("barcode", flat=True)} - present:
            raise Rejected(f"This is not the whole library of {site}: it lacks {min(absent)}.")
    backend_of(site).require_up_to_date(written)
