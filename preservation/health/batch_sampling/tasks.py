"""The jobs that sample a batch: draw, read, conclude, repair, and propose a migration."""

from dataclasses import dataclass

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from preservation.audit.due_sets import audit_lease
from preservation.audit.operator_help import cartridges_to_bring, note_attendance
from preservation.audit.read_sets import UNREAD, read_cartridges
from preservation.catalogue import times
from preservation.catalogue.models import Batch, Draw, Finding, JobState, Sample, Site
from preservation.errors import Unfinished
from preservation.health.batch_sampling import draws, outcomes, schedule
from preservation.health.batch_sampling.draws import unfinished_samples
from preservation.health.batch_sampling.schedule import SAMPLE, obstacle_to_reading
from preservation.health.batch_sampling.summaries import SampleSummary, summarise_sample
from preservation.health.review import REVIEW
from preservation.jobs import leases
from preservation.jobs.queue import reserve, submit_once
from preservation.jobs.registry import handles, periodic
from preservation.jobs.run import Run
from preservation.jobs.runner import execute_together, run_now
from preservation.storage.backends.libraries import take_inventory
from preservation.storage.drives.mounting import DriveUse, drive_use
from preservation.storage.ledger.damage import PackageLoss, list_losses
from preservation.storage.ledger.lookups import site_named
from preservation.storage.ledger.purchase_batches import batch_named
from preservation.storage.operator_requests import CartridgeOut
from preservation.storage.replication.close_findings import close_findings
from preservation.storage.upkeep.repair import assess_losses, repair_sites
from preservation.tape.drive_scheduler.requests import Priority

SAMPLE_SITE = "sample site"  # the kind of job


@dataclass(frozen=True)
class SamplingResult:
    """The samples that one job read, and what they left to do."""

    batch: str
    samples: list[SampleSummary]
    plans: list[str]  # the ids of open migrations
    unrepaired: list[str]  # barcodes
    lost: list[PackageLoss]
    unfinished: list[str]  # the reasons


@handles(SAMPLE)
def sample(run: Run, batch: str, full: bool = False, scheduled: bool = False) -> SamplingResult:
    outcome = run_sampling(run, batch_named(batch), full=full, scheduled=scheduled)
    if scheduled and outcome.unfinished:
        raise Unfinished(" ".join(outcome.unfinished))
    return outcome


@handles(SAMPLE_SITE, at_site=True)
def sample_site(run: Run, site: str, sample: int, budgeted: bool) -> DriveUse:
    where = site_named(site)
    with leases.holding(run, audit_lease(where)):
        read_draws(run, Sample.objects.get(pk=sample), where, budgeted=budgeted)
    return drive_use(run)


@periodic
def sample_when_due() -> None:
    for batch in schedule.batches_with_work():
        submit_once(SAMPLE, batch=batch.name, scheduled=True)


def run_sampling(run: Run, batch: Batch, *, full: bool, scheduled: bool) -> SamplingResult:
    """Sample a batch. A stopped sample is continued, so a new draw cannot hide a bad result."""
    unfinished: list[str] = []
    with leases.holding(run, f"sample {batch}"):
        unfinished_samples(batch).update(job=run.job, reason="")
        while sample := unfinished_samples(batch).first() or _begin(run, batch, full, scheduled):
            unfinished += _read(run, sample, scheduled)
            if draws.unread_draws(sample).exists():
                obstacles = map(obstacle_to_reading, draws.unread_sets(sample))
                sample.reason = " ".join(dict.fromkeys(filter(None, unfinished or obstacles)))
                sample.save(update_fields=["reason"])
                break
            run_now(REVIEW)  # the mounts just made may show a cartridge going bad
            outcomes.conclude_sample(sample)
        samples = list(batch.samples.filter(job=run.job).order_by("pk"))
        unfinished += _repair(run, samples)
        outcomes.propose_migrations(batch)
    return SamplingResult(
        batch=batch.name,
        samples=[summarise_sample(sample, as_ended=True) for sample in samples],
        plans=[str(plan.pk) for plan in outcomes.open_plans(batch)],
        unrepaired=sorted({*_damage(samples).values_list("cartridge__barcode", flat=True)}),
        lost=list_losses(),
        unfinished=list(dict.fromkeys(unfinished)),
    )


def _begin(run: Run, batch: Batch, full: bool, scheduled: bool) -> Sample | None:
    """Draw a sample, unless this job has had its own or the schedule no longer wants one."""
    batch, own = schedule.batches_with_dates().get(pk=batch.pk), batch.samples.filter(job=run.job)
    if (reason := schedule.new_bad_verdict(batch)) and draws.in_use(batch).exists():
        with transaction.atomic():
            outcomes.mark_degraded(batch, reason)
            return draws.draw_sample(batch, run.job, full=True)
    if (own.filter(full=True) if full else own).exists():
        return None
    if scheduled and not schedule.is_due(batch):
        return None
    return draws.draw_sample(batch, run.job, full=full)


def _read(run: Run, sample: Sample, scheduled: bool) -> list[str]:
    """Read at every site at once, and replace any draw that is gone. Return the errors."""
    outcomes.record_gone(sample)
    draws.top_up(sample)
    while True:
        sets = draws.unread_sets(sample)
        sites = {s.target.site.name for s in sets if not (scheduled and obstacle_to_reading(s))}
        jobs = [
            reserve(SAMPLE_SITE, site=site, sample=sample.pk, budgeted=scheduled)
            for site in sorted(sites)
        ]
        execute_together(jobs, run.watcher)
        errors = [job.error or "It was stopped." for job in jobs if job.state != JobState.DONE]
        outcomes.record_gone(sample)
        if not draws.top_up(sample) or errors:
            return errors


def _repair(run: Run, samples: list[Sample]) -> list[str]:
    """Repair the damage that the samples found, and return what was left unfinished."""
    if not _damage(samples).exists():
        return []
    unfinished = sorted(assess_losses(run))
    sites = {*Site.objects.filter(cartridges__findings__in=_damage(samples))}
    return [*unfinished, *repair_sites(sites, run.watcher).unfinished]


def _damage(samples: list[Sample]) -> QuerySet[Finding]:
    """Return the unrepaired findings in the drawn cartridges' sets, which are read with them."""
    drawn = Draw.objects.filter(sample__in=samples).values("cartridge__set")
    return Finding.objects.filter(repaired_at=None, cartridge__set__in=drawn)


def read_draws(run: Run, sample: Sample, site: Site, *, budgeted: bool) -> None:
    """Read a sample's cartridges at one site, whose `audit_lease` the caller holds.

    Those in the library go first. Only a sample that a person started waits for the rest.
    """
    run.haste = Priority.PATIENT
    if times.is_future(sample.started_at):  # no reading would count as made since then
        sample.started_at = timezone.now()
        sample.save(update_fields=["started_at"])
    take_inventory(site)
    refusal = None
    sets = draws.unread_sets(sample).filter(target__site=site)
    for cartridge_set in sorted(sets, key=lambda each: bool(cartridges_to_bring(each))):
        if budgeted and obstacle_to_reading(cartridge_set):
            continue
        note_attendance(cartridge_set)
        unread = draws.unread_draws(sample).filter(cartridge__set=cartridge_set)
        drawn = cartridge_set.cartridges.filter(draws__in=unread)
        try:
            if read_cartridges(run, cartridge_set, drawn, sample.started_at, budgeted=budgeted):
                outcomes.record_outcomes(sample, unread)
        except (CartridgeOut, *UNREAD) as error:
            refusal = refusal or error
    close_findings(site)
    if refusal:
        raise refusal
