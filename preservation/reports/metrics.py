"""Collects the archive's metrics for Prometheus.

No process counts anything: each scrape reads the catalogue, so every server gives the same answer.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from django.db.models import Count, Min, QuerySet, Sum
from django.db.models.functions import Greatest
from django.utils import timezone
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from preservation.audit.due_sets import set_deadlines
from preservation.catalogue import models
from preservation.storage import spool
from preservation.storage.backends import site_status
from preservation.storage.ledger.lookups import sites_with_totals
from preservation.storage.ledger.parity_margins import site_margins
from preservation.storage.spool import cache


class ArchiveCollector(Collector):
    def collect(self) -> Iterator[Metric]:
        site_status.note_absent_folders()
        sites = list(sites_with_totals())
        yield from _holdings()
        yield from _sites(sites)
        yield from _margins(sites)
        yield from _audits(sites)
        yield from _jobs()
        yield from _attention(sites)


def _holdings() -> Iterator[Metric]:
    for name, meaning, total in (
        ("packages", "Packages.", Sum("packages")),
        ("package_bytes", "The size of their deposited files.", Sum("bytes")),
    ):
        totals = _totals(
            models.PackageTotal.objects.all(), "state", total, models.PackageState.values
        )
        yield _gauge(name, meaning, "state", totals)
    yield _single("spool_offline", "1 if the spool's disk is away.", int(not spool.is_online()))
    yield _single("spool_used_bytes", "Packed bags that wait for tape.", spool.used())
    yield _single("spool_room_bytes", "Room for deposits on this host.", spool.room())
    yield _single("cache_used_bytes", "Recalled files that are kept on disk.", cache.used())
    yield _single("cache_limit_bytes", "The most that the cache may hold.", cache.limit())


def _sites(sites: list[models.Site]) -> Iterator[Metric]:
    offline = {site.name: site.offline_since is not None for site in sites}
    yield _gauge(
        "site_offline", "1 if its library was not reached when last tried.", "site", offline
    )
    for name, meaning, total in (
        ("site_blanks", "Blank cartridges that a write can use.", "blanks"),
        ("site_unusable_blanks", "Blank cartridges that no write can use.", "unusable_blanks"),
        ("site_used_bytes", "Bytes on its cartridges.", "used"),
        ("site_capacity_bytes", "Nominal capacity of its usable cartridges.", "capacity"),
    ):
        yield _gauge(name, meaning, "site", {site.name: vars(site)[total] for site in sites})
    drives = {
        (site.name, state): sum(drive.in_service == wanted for drive in site.drives.all())
        for site in sites
        for state, wanted in (("in_service", True), ("out_of_service", False))
    }
    yield _gauge("site_drives", "Drives.", "site state", drives)
    mounts = _totals(models.Cartridge.objects.all(), "site__name", Sum("mounts"), offline)
    yield _gauge("site_mounts", "How often its cartridges have been loaded.", "site", mounts)
    living = set(models.Worker.objects.alive().values_list("site", flat=True))
    workers = {site.name: site.pk in living for site in sites if site.own_worker}
    yield _gauge("site_worker_up", "1 if the site's own worker answers.", "site", workers)


def _margins(sites: list[models.Site]) -> Iterator[Metric]:
    absences = models.Finding.objects.filter(is_absence=True, repaired_at=None)
    missing = _totals(absences, "cartridge__site__name", Count("pk"), [s.name for s in sites])
    yield _gauge("site_missing_cartridges", "Missing, and not yet rebuilt.", "site", missing)
    known = site_margins()
    margins = {site.name: known[site.pk] for site in sites if site.pk in known}
    meaning = "How many more cartridges its weakest copy can lose. -1: that has lost too many."
    yield _gauge("site_margin", meaning, "site", margins)


def _audits(sites: list[models.Site]) -> Iterator[Metric]:
    sets = {site.name: set_deadlines(site) for site in sites}
    late = {site: sum(each.overdue for each in found) for site, found in sets.items()}
    coverage = {site: 1 - late[site] / len(found) if found else 1 for site, found in sets.items()}
    yield _gauge("audit_overdue_sets", "Sets not read within their interval.", "site", late)
    yield _gauge("audit_coverage_ratio", "The share of sets read in time.", "site", coverage)


def _jobs() -> Iterator[Metric]:
    counts = models.Job.objects.order_by().values_list("kind", "state").annotate(Count("pk"))
    jobs = {(kind, state): 0 for kind, _, _ in counts for state in models.JobState.values}
    jobs |= {(kind, state): count for kind, state, count in counts}
    yield _gauge("jobs", "Jobs in the catalogue.", "kind state", jobs)
    now = timezone.now()
    due = models.Job.objects.filter(state=models.JobState.QUEUED, run_after__lte=now)
    since = due.aggregate(at=Min(Greatest("created_at", "run_after")))["at"] or now
    waited = (now - since).total_seconds()
    yield _single("job_oldest_wait_seconds", "How long a queued job has been due.", waited)


def _attention(sites: list[models.Site]) -> Iterator[Metric]:
    names, count = [site.name for site in sites], Count("pk")
    findings = models.Finding.objects.filter(repaired_at=None)
    requests = models.OperatorRequest.objects.filter(state=models.RequestState.OPEN)
    for name, meaning, rows in (
        ("open_findings", "Damage that is not yet repaired.", findings),
        ("open_requests", "Cartridges that an operator is asked for.", requests),
    ):
        yield _gauge(name, meaning, "site", _totals(rows, "cartridge__site__name", count, names))
    alerts = _totals(models.Alert.objects.open(), "severity", count, models.Severity.values)
    by_level = {models.Severity(severity).name.lower(): n for severity, n in alerts.items()}
    yield _gauge("open_alerts", "Alerts whose condition still holds.", "severity", by_level)


def _totals(rows: QuerySet[Any], field: str, total: Any, keys: Iterable[Any]) -> dict[Any, Any]:
    """Return a total for each key, even a zero: a rule cannot compare a series that is absent."""
    return dict.fromkeys(keys, 0) | dict(rows.order_by().values_list(field).annotate(total))


def _single(name: str, meaning: str, value: float) -> Metric:
    return GaugeMetricFamily(f"strongroom_{name}", meaning, value=value)


def _gauge(name: str, meaning: str, labels: str, values: Mapping[Any, float]) -> Metric:
    gauge = GaugeMetricFamily(f"strongroom_{name}", meaning, labels=labels.split())
    for key, value in values.items():
        gauge.add_metric(key if isinstance(key, tuple) else [key], float(value))
    return gauge
