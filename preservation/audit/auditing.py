"""An audit on demand: read every site, find what is lost, and mend the rest."""

from operator import attrgetter
from typing import Any

from django.db.models import Sum
from django.utils import timezone

from preservation.audit.losses import assess_losses
from preservation.audit.rounds import until_now
from preservation.catalogue.models import (
    Audit,
    AuditState,
    CatalogueCorrection,
    Finding,
    JobState,
    Site,
)
from preservation.jobs.queue import reserve
from preservation.jobs.run import Run, Watcher
from preservation.jobs.runner import execute_together, run_now
from preservation.storage.drives.mounting import tally
from preservation.storage.ledger.lookups import site_named
from preservation.storage.ledger.lost_files import losses
from preservation.storage.upkeep.flush import replicate
from preservation.storage.upkeep.repair import needs_repair


def audit(
    *, site: str | None = None, repair: bool = True, watcher: Watcher | None = None
) -> dict[str, Any]:
    if site is not None:
        site_named(site)
    return run_now("audit", watcher=watcher, site=site, repair=repair)


def audit_sites(run: Run, sites: list[Site], *, repair: bool) -> dict[str, Any]:
    if "audits" not in run.job.progress:  # or else this attempt goes on from an earlier one
        run.remember(audits=[Audit.objects.create(site=site, job=run.job).pk for site in sites])
    audits = list(Audit.objects.filter(pk__in=run.job.progress["audits"]).order_by("pk"))
    jobs = [reserve("audit site", site=each.site.name, audit=each.pk) for each in audits]
    execute_together(jobs, run.watcher)
    outcome = follow_up(run, audits, repair=repair)
    errors = [job.error or "It was stopped." for job in jobs if job.state != JobState.DONE]
    return outcome | {
        "mounts": outcome["mounts"] + sum(job.progress.get("mounts", 0) for job in jobs),
        "unfinished": list(dict.fromkeys(errors + outcome["unfinished"])),
    }


def follow_up(run: Run, audits: list[Audit], *, repair: bool) -> dict[str, Any]:
    """Find out what is lost, mend the rest, and report."""
    unfinished = sorted(assess_losses(run))
    mounts = tally(run)["mounts"]
    findings = Finding.objects.filter(audits__in=audits).distinct()
    read = Audit.objects.filter(pk__in=[each.pk for each in audits])
    damaged = {*Site.objects.filter(cartridges__findings__in=findings.filter(repaired_at=None))}
    # A copy that a recovery did not find has no cartridge, and so no finding.
    finished = Site.objects.filter(audits__in=read.filter(state=AuditState.FINISHED))
    if repair and (due := damaged | {*filter(needs_repair, finished.distinct())}):
        repairs = replicate(
            sorted(due, key=attrgetter("rank", "pk")), repairs_only=True, watcher=run.watcher
        )
        mounts += repairs["mounts"]
        unfinished += repairs["unfinished"]

    began = min(each.started_at for each in audits) if audits else timezone.now()
    corrected = CatalogueCorrection.objects.filter(made_at__range=until_now(began)).order_by("pk")
    in_order = findings.select_related("cartridge__site").order_by("cartridge", "kind")
    return {
        "findings": [_reported(finding) for finding in in_order],
        "catalogue_corrections": list(corrected.values_list("detail", flat=True)),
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
