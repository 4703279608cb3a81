"""Builds a scenario to simulate from a site's hardware and the deposits and recalls on record."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime
from heapq import nlargest
from itertools import islice
from typing import NamedTuple

from django.db.models import Sum

from preservation.access import package_files
from preservation.catalogue.models import Job, JobState, Site, Target, Version
from preservation.config.current import options
from preservation.errors import Rejected
from preservation.forecast.simulation.blue_waters import FEWEST, REQUESTS, require_requests
from preservation.forecast.simulation.scenario import FileRequest, Hardware, LibraryScenario
from preservation.parity.scheme import Scheme
from preservation.storage.ledger.generations import Media
from preservation.units import HOUR


class TooLittleOnRecord(Rejected):
    """The catalogue does not hold enough about the site to simulate it."""

    def __init__(self, site: Site, lack: str) -> None:
        super().__init__(
            f"There is too little on record to simulate the site {site}: {lack}. "
            "The paper's workloads need no record."
        )


class _Transfer(NamedTuple):
    """A deposit or a recall of a version that the site keeps."""

    version: int
    at: datetime
    size: int
    scheme: Scheme
    offset: int | None  # of a read, into the site's data in order of arrival

    def as_order(self, start: datetime) -> FileRequest:
        return FileRequest((self.at - start).total_seconds(), self.size, self.scheme, self.offset)


def site_scenario(
    site: Site, *, requests: int = REQUESTS, scheme: Scheme | None = None
) -> LibraryScenario:
    """Return a scenario of the newest `requests` on record. `scheme` replaces the site's own."""
    require_requests(requests)
    hardware = _hardware(site)
    targets = Target.objects.filter(site=site, policies__families__isnull=False)
    schemes = {
        family: scheme or Scheme(data, parity)
        for family, data, parity in targets.values_list("policies__families", "data", "parity")
    }
    kept = _stored_versions(schemes)
    deposits = [each._replace(offset=None) for each in kept.values()]
    recalls = list(islice(_recalls(kept), requests))
    asked = nlargest(requests, deposits + recalls, key=lambda each: each.at)[::-1]
    if len(asked) < FEWEST:
        raise TooLittleOnRecord(
            site, f"that takes {FEWEST} deposits and recalls, and it has {len(asked)}"
        )
    hours = (asked[-1].at - asked[0].at).total_seconds() / HOUR
    if hours < 1:
        raise TooLittleOnRecord(
            site,
            f"its last {len(asked)} deposits and recalls all came within an hour, "
            "which says nothing about their rate"
            + (" (simulate more requests)" if len(asked) == requests else ""),
        )
    if not any(each.scheme.parity for each in asked):
        raise Rejected(
            f"The site {site} keeps single copies, which every layout writes alike. "
            "Give a scheme with parity to try there, such as 4+2."
        )
    reads = sum(each.offset is not None for each in asked)
    thresholds = (each.threshold for each in targets if each.threshold)
    return LibraryScenario(
        f"The site {site}, with its last {len(asked) - reads:,} deposits and {reads:,} recalls",
        hardware,
        tuple(each.as_order(asked[0].at) for each in asked),
        rate=len(asked) / hours,
        threshold=next(thresholds, LibraryScenario.threshold),
        limits=options().scheduler.limits,
    )


def _hardware(site: Site) -> Hardware:
    """Return the site as one host with one arm, and with the cartridges that it has most of."""
    drives = site.drives.filter(in_service=True).count()
    if not drives:
        raise TooLittleOnRecord(site, "it has no drive in service")
    generations = Media()
    media = Counter(
        (generation.rate, capacity)
        for barcode, capacity in site.cartridges.values_list("barcode", "capacity")
        if (generation := generations.of(barcode))
    )
    if not media:
        raise TooLittleOnRecord(
            site, "none of its barcodes names a generation of LTO, and no drive has reported one"
        )
    (rate, capacity), _ = media.most_common(1)[0]
    return Hardware(1, drives, 1, capacity, rate, min(options().tape.region_size, capacity))


def _stored_versions(schemes: dict[int, Scheme]) -> dict[tuple[str, int], _Transfer]:
    """Return a whole read of each version in these families, by package and version number."""
    versions = Version.objects.filter(package__family__in=schemes).order_by("created_at", "pk")
    rows = versions.values_list("pk", "package", "number", "package__family", "created_at", "size")
    kept, offset = {}, 0
    for pk, package, number, family, at, size in rows.iterator():
        kept[str(package), number] = _Transfer(pk, at, size, schemes[family], offset)
        offset += size
    return kept


def _recalls(kept: dict[tuple[str, int], _Transfer]) -> Iterator[_Transfer]:
    """Yield each package that a download or a restore read from any site, the newest first."""
    jobs = Job.objects.filter(kind__in=("recall", "restore"), state=JobState.DONE)
    for job in jobs.select_related("recall").order_by("-created_at").iterator():
        paths = job.recall.paths if hasattr(job, "recall") else job.arguments.get("paths")
        for key in job.result.get("versions", {}).items():
            if found := kept.get(key):
                version = Version.objects.select_related("base").get(pk=found.version)
                size = version.size + (version.base.size if version.base else 0)
                if paths:
                    files = package_files.selected_files(version, paths)
                    size = files.aggregate(sum=Sum("size", default=0))["sum"]
                # A drive reads no less than a block, and an empty file has no weighted response.
                size = max(size, min(options().tape.block_size, version.size))
                yield found._replace(at=job.created_at, size=size)
