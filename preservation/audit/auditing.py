"""An audit on demand: read every site, find what is lost, and mend the rest."""

from typing import Any

from django.db.models import Sum

from preservation.audit.losses import assess_losses
from preservation.catalogue.models import Audit, Finding, JobState, Site
from preservation.jobs.queue import reserve
from preservation.jobs.run import Run, Watcher
from preservation.jobs.runner import execute_together, run_now
from preservation.storage.decks import tally
from preservation.storage.flushing import losses, replicate
from preservation.storage.libraries import site_named


def audit(
    *, site: str | None = None, repair: bool = True, watcher: Watcher | None = None
) -> dict[str, Any]:
    if site is not None:
        site_named(site)
    return run_now("audit", watcher=watcher, site=site, repair=repair)


def audit_sites(run: Run, sites: list[Site], *, repair: bool) -> dict[str, Any]:
    audits = [Audit.objects.create(site=site) for site in sites]
    jobs = [reserve("audit site", site=each.site.name, audit=each.pk) for each in audits]
    execute_together(jobs, run.watcher)
    unfinished = [job.error or "It was stopped." for job in jobs if job.state != JobState.DONE]
    unfinished += sorted(assess_losses(run) - {*unfinished})
    mounts = tally(run)["mounts"] + sum(job.progress.get("mounts", 0) for job in jobs)

    findings = Finding.objects.filter(audits__in=audits).distinct()
    damaged = Site.objects.filter(cartridges__findings__in=findings.filter(repaired_at=None))
    if repair and damaged:
        repairs = replicate(damaged.distinct(), repairs_only=True, watcher=run.watcher)
        mounts += repairs["mounts"]
        unfinished += repairs["unfinished"]

    read = Audit.objects.filter(pk__in=[each.pk for each in audits])
    return {
        "findings": [_reported(finding) for finding in findings.order_by("cartridge", "kind")],
        "lost": losses(),
        "mounts": mounts,
        **read.aggregate(copies=Sum("copies_read"), bytes=Sum("bytes_read")),
        "unfinished": unfinished,
    }


def _reported(finding: Finding) -> dict[str, Any]:
    return {
        "site": finding.cartridge.site.name,
        "cartridge": finding.cartridge.barcode,
        "kind": finding.kind,
        "detail": finding.detail,
        "repaired": finding.repaired_at is not None,
    }
