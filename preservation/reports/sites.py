"""Summarises each site's capacity and audits, and finds the sites that share a disk."""

import shutil
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

from django.db.models import Max

from preservation.audit.due_sets import set_deadlines
from preservation.catalogue import times
from preservation.catalogue.models import Audit, AuditState, Finding, Site
from preservation.jobs.hosts import is_here
from preservation.results import about
from preservation.storage.backends import backend_of, site_status
from preservation.storage.ledger.lookups import sites_with_totals


@dataclass(frozen=True)
class SiteOverview:
    """A site's capacity, blanks and audit coverage."""

    name: str
    offline: bool
    used: int
    capacity: int
    blanks: int = about("Those that a write can use.")
    disk_free: int | None = about("Beneath a virtual library, which can hold no more.")
    sets: int = about("Its cartridge sets.")
    sets_in_time: int = about("Read, or written and read back, within the audit interval.")
    next_deadline: datetime | None = about("When the next set is due to be audited.")
    last_audit: datetime | None = about("When the last audit finished.")
    unusable_blanks: int = about("Suspect, or of a generation that it does not write.", default=0)
    sets_damaged: int = about("With a missing or damaged cartridge.", default=0)
    sets_covered: int = about("Read in time, and not damaged.", default=0)


def site_overviews() -> list[SiteOverview]:
    site_status.note_absent_folders()
    finished = Audit.objects.filter(state=AuditState.FINISHED).order_by()
    last_audits = dict(
        finished.filter(ended_at__lte=times.horizon()).values_list("site").annotate(Max("ended_at"))
    )
    damaged = set(Finding.objects.filter(repaired_at=None).values_list("cartridge__set", flat=True))
    found = []
    for site in sites_with_totals():
        sets, disk, totals = set_deadlines(site), _disk(site), vars(site)
        found.append(
            SiteOverview(
                name=site.name,
                offline=site.offline_since is not None,
                used=int(totals["used"]),
                capacity=int(totals["capacity"]),
                blanks=totals["blanks"],
                unusable_blanks=totals["unusable_blanks"],
                disk_free=disk.free if disk else None,
                sets=len(sets),
                sets_in_time=sum(not each.overdue for each in sets),
                sets_damaged=sum(each.set.pk in damaged for each in sets),
                sets_covered=sum(not (each.overdue or each.set.pk in damaged) for each in sets),
                next_deadline=min((each.deadline for each in sets), default=None),
                last_audit=last_audits.get(site.pk),
            )
        )
    return found


def sharing_a_disk() -> list[list[str]]:
    """Return each group of sites in use whose libraries are on one file system."""
    by_device = defaultdict(list)
    for site in Site.objects.filter(targets__policies__isnull=False).distinct():
        if disk := _disk(site):
            by_device[disk.device].append(site.name)
    return [names for names in by_device.values() if len(names) > 1]


def place_of_site(site: Site) -> str | None:
    """Return a key that sites share if one failure can take both, or None if it cannot be told."""
    if not backend_of(site).folder:
        return f"library {site.name}"
    if not is_here(site):
        return f"host {site.host_id}" if site.own_worker else "main host"
    return f"disk {disk.device}" if (disk := _disk(site)) else None


@dataclass(frozen=True)
class _Disk:
    device: int
    free: int


def _disk(site: Site) -> _Disk | None:
    if (folder := backend_of(site).folder) and is_here(site) and site.offline_since is None:
        with suppress(OSError):
            return _Disk(folder.stat().st_dev, shutil.disk_usage(folder).free)
    return None
