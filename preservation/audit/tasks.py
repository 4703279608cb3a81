"""The audit's jobs. Each reads copies, and then calls `storage/upkeep/repair.py` to repair them."""

from dataclasses import dataclass, replace

from django.db.models import Sum
from django.utils import timezone

from preservation.audit import due_sets
from preservation.audit.findings import ReportedFinding, report_finding
from preservation.audit.read_sets import REFUSALS, read_for_audit
from preservation.audit.rounds import until_now
from preservation.audit.schedules import SiteSchedules
from preservation.audit.side_by_side import read_side_by_side
from preservation.catalogue.models import (
    Audit,
    AuditState,
    CatalogueCorrection,
    Finding,
    JobState,
    Site,
)
from preservation.errors import Unfinished
from preservation.jobs import leases
from preservation.jobs.queue import reserve, submit_once
from preservation.jobs.registry import handles, periodic
from preservation.jobs.run import Run, Watcher
from preservation.jobs.runner import execute_together, run_now
from preservation.results import from_data
from preservation.storage.backends import site_status
from preservation.storage.drives.mounting import DriveUse, drive_use
from preservation.storage.ledger.damage import PackageLoss, list_losses
from preservation.storage.ledger.lookups import site_named
from preservation.storage.upkeep.repair import assess_losses, needs_repair, repair_sites

AUDIT = "audit"  # the job that a person asks for. It runs an AUDIT_SITE job at each site.
AUDIT_SITE = "audit site"


@dataclass(frozen=True)
class AuditResult:
    """What an audit read, found and repaired."""

    findings: list[ReportedFinding]
    catalogue_corrections: list[str]
    lost: list[PackageLoss]
    mounts: int
    copies: int | None  # read. This and `bytes` are None if there was no site to audit.
    bytes: int | None
    unfinished: list[str]


def run_audit(
    *, site: str | None = None, repair: bool = True, watcher: Watcher | None = None
) -> AuditResult:
    """Audit one site, or all, and wait for the result."""
    if site is not None:
        site_named(site)
    return from_data(AuditResult, run_now(AUDIT, watcher=watcher, site=site, repair=repair))


@handles(AUDIT)
def audit(run: Run, site: str | None = None, repair: bool = True) -> AuditResult:
    if site is not None:
        return audit_side_by_side(run, [site_named(site)], repair=repair)
    sites = [each for each in Site.objects.all() if not site_status.can_be_skipped(each)]
    return audit_side_by_side(run, sites, repair=repair)


def audit_side_by_side(run: Run, sites: list[Site], *, repair: bool) -> AuditResult:
    """Read the sites, each in a job of its own, and then repair what they found."""
    if "audits" not in run.job.progress:  # or else this attempt goes on from an earlier one
        run.remember(audits=[Audit.objects.create(site=site, job=run.job).pk for site in sites])
    audits = list(Audit.objects.filter(pk__in=run.job.progress["audits"]).order_by("pk"))
    jobs = [reserve(AUDIT_SITE, site=each.site.name, audit=each.pk) for each in audits]
    execute_together(jobs, run.watcher)
    result = repair_and_report(run, audits, repair=repair)
    errors = [job.error or "It was stopped." for job in jobs if job.state != JobState.DONE]
    return replace(
        result,
        mounts=result.mounts + sum(job.progress.get("mounts", 0) for job in jobs),
        unfinished=list(dict.fromkeys(errors + result.unfinished)),
    )


@handles(AUDIT_SITE, at_site=True)
def audit_site(run: Run, site: str, audit: int) -> DriveUse:
    found = Audit.objects.get(pk=audit, site__name=site)
    with leases.holding(run, due_sets.audit_lease(found.site)):
        read_for_audit(run, found)
    return drive_use(run)


@periodic
def audit_when_due() -> None:
    due_sets.note_stopped_audits()
    for site in Site.objects.all():
        is_abandoned = site.offline_since and site_status.is_unused(site)
        if not is_abandoned and any(due_sets.audits_due(site)):
            submit_once(due_sets.SCHEDULED_AUDIT, site=site.name)


@handles(due_sets.SCHEDULED_AUDIT, at_site=True)
def scheduled_audit(run: Run, site: str) -> AuditResult:
    """Read what is due at a site, for as long as the day's drive hours last."""
    where = site_named(site)
    with leases.holding(run, due_sets.audit_lease(where)):
        audits, refusals = _read_due(run, where)
    result = repair_and_report(run, audits, repair=True)
    if unfinished := dict.fromkeys(refusals + result.unfinished):
        raise Unfinished(" ".join(unfinished))
    return result


def _read_due(run: Run, site: Site) -> tuple[list[Audit], list[str]]:
    """Return the audits that were taken up, and the reasons why some could not be read."""
    audits, refusals = [], []

    def read(reader: Run, planned: Audit, at_once: int) -> None:
        if not SiteSchedules(site).has_time_for(planned.set.family_id if planned.set else None):
            return
        planned.job = run.job
        planned.save()
        audits.append(planned)
        try:
            read_for_audit(reader, planned, budgeted=True, at_once=at_once)
        except REFUSALS as error:
            refusals.append(str(error))

    for of_site in [each for each in due_sets.audits_due(site) if not each.set]:
        read(run, of_site, 1)  # which reads its own sets side by side
    of_sets = {each.set: each for each in due_sets.audits_due(site) if each.set}
    read_side_by_side(
        run, site, list(of_sets), lambda reader, due, at_once: read(reader, of_sets[due], at_once)
    )
    return audits, refusals


def repair_and_report(run: Run, audits: list[Audit], *, repair: bool) -> AuditResult:
    """After the reading, find out what is lost, repair the rest if asked, and report."""
    unfinished = sorted(assess_losses(run))
    mounts = drive_use(run).mounts
    findings = Finding.objects.filter(audits__in=audits).distinct()
    read = Audit.objects.filter(pk__in=[each.pk for each in audits])
    damaged = {*Site.objects.filter(cartridges__findings__in=findings.filter(repaired_at=None))}
    # A copy that a recovery did not find has no cartridge, and so no finding.
    finished = Site.objects.filter(audits__in=read.filter(state=AuditState.FINISHED))
    if repair and (due := damaged | {*filter(needs_repair, finished.distinct())}):
        repairs = repair_sites(due, run.watcher)
        mounts += repairs.mounts
        unfinished += repairs.unfinished

    began = min(each.started_at for each in audits) if audits else timezone.now()
    corrected = CatalogueCorrection.objects.filter(made_at__range=until_now(began)).order_by("pk")
    return AuditResult(
        findings=[
            report_finding(f)
            for f in findings.select_related("cartridge__site").order_by("cartridge", "kind")
        ],
        catalogue_corrections=list(corrected.values_list("detail", flat=True)),
        lost=list_losses(),
        mounts=mounts,
        **read.aggregate(copies=Sum("copies_read"), bytes=Sum("bytes_read")),
        unfinished=unfinished,
    )
