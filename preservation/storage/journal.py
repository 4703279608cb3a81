"""Bringing each site's cartridges up to date with what has happened to its packages."""

from django.db.models import Exists, OuterRef, Q, QuerySet

from preservation.catalogue.models import (
    Copy,
    CopyState,
    Event,
    EventType,
    Family,
    Mention,
    Package,
    PackageState,
    Site,
)
from preservation.jobs.run import Run
from preservation.storage.consignments import MOST_PACKAGES, Consignment
from preservation.storage.writing import write

_PACKAGES_A_SYNC = 50 * MOST_PACKAGES


def untold(site: Site, *, at_all: bool = False) -> QuerySet[Package]:
    """Packages that have been at the site, and whose newest events its cartridges do not carry."""
    mentions = Mention.objects.filter(package=OuterRef("pk"), site=site)
    told = mentions.filter(event_count__gt=0)
    if not at_all:
        told = told.filter(event_count__gte=OuterRef("event_count"))
    copies = Copy.objects.filter(version__package=OuterRef("pk"), container__target__site=site)
    # A deletion is told even where no copy is on record, as at a new site or after a recovery.
    was_on_tape = Event.objects.filter(package=OuterRef("pk"), type=EventType.REPLICATION)
    deleted = Q(Exists(was_on_tape) | Exists(mentions), state=PackageState.DELETED)
    return Package.objects.filter(
        Q(Exists(copies.exclude(state=CopyState.PLANNED))) | deleted,
        ~Exists(told),
        family__in=Family.objects.filter(policy__targets__site=site),
    )


def write_journal(run: Run, site: Site, *, only_missing: bool = False) -> None:
    """Write index records that hold nothing but histories."""
    behind = untold(site, at_all=only_missing)
    for family in Family.objects.filter(pk__in=behind.values("family")):
        target = family.policy.targets.filter(site=site).earliest("pk")
        ids = list(behind.filter(family=family).values_list("pk", flat=True))
        for start in range(0, len(ids), _PACKAGES_A_SYNC):
            share = ids[start : start + _PACKAGES_A_SYNC]
            starts = range(0, len(share), MOST_PACKAGES)
            write(run, family, target, [Consignment(share[n : n + MOST_PACKAGES]) for n in starts])
