"""Decides which host runs which jobs.

The main host runs general jobs, and those of every site that has no worker of its own. A site's
host, whose options name it in `jobs.sites`, runs that site's jobs and no others.
"""

from django.db import connection
from django.db.models import Q, QuerySet
from django.utils import timezone

from preservation.catalogue.models import Job, Site, Worker
from preservation.config.current import in_home, options
from preservation.errors import Unfinished, WrongUsage
from preservation.tape.errors import LibraryOffline

HOST_ID_FILE = "host.id"


class NoWorker(Unfinished):
    """A site's own worker has stopped sending heartbeats."""

    def __init__(self, site: Site) -> None:
        super().__init__(
            f"The site {site} is offline: its worker does not answer. Nothing there is written "
            "off; try again when it is back."
        )


def is_main_host() -> bool:
    return not options().jobs.sites


def host_id() -> str:
    """Return the id that distinguishes this host from one that had the same site before."""
    file = in_home(HOST_ID_FILE)
    return file.read_text().strip() if file.exists() else ""


def is_here(site: Site) -> bool:
    """Return whether this host operates the site's library."""
    if is_main_host():
        return not site.own_worker
    return site.own_worker and site.name in options().jobs.sites and site.host_id == host_id()


def require_here(site: Site) -> None:
    if not is_here(site):
        raise LibraryOffline("its library is on another host")


def sites_here() -> list[Site]:
    return [site for site in Site.objects.all() if is_here(site)]


def jobs_here() -> QuerySet[Job]:
    """Return the jobs that this host's worker may claim."""
    if is_main_host():
        return Job.objects.filter(Q(site=None) | Q(site__own_worker=False))
    return Job.objects.filter(site__in=sites_here())


def has_living_worker(site: Site) -> bool:
    return Worker.objects.alive().filter(site=site).exists()


def note_offline(site: Site) -> None:
    Site.objects.filter(pk=site.pk, offline_since=None).update(offline_since=timezone.now())


def require_shared_services() -> None:
    """Refuse a set-up in which hosts could not see each other's rows, messages or bytes."""
    needs = {
        "a catalogue in PostgreSQL": connection.vendor == "postgresql",
        "`broker` under [jobs]": options().jobs.broker,
        "`name` under [bucket]": options().bucket.name,
    }
    if lacking := [need for need, met in needs.items() if not met]:
        raise WrongUsage(
            f"A site with its own worker needs {' and '.join(lacking)}, on every host. "
            "See docs/two-sites.md."
        )
