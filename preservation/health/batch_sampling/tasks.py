"""The jobs and the scheduled duty of sampling."""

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
from preservation.health.batch_sampling.draws import unread_draws, unread_sets
from preservation.health.batch_sampling.outcomes import record_outcomes
from preservation.health.batch_sampling.schedule import (
    SAMPLE,
    batches_with_work,
    obstacle_to_reading,
)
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
from preservation.tape.scheduler.requests import Priority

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
    for batch in batches_with_work():
        submit_once(SAMPLE, batch=batch.name, scheduled=True)


def run_sampling(run: Run, batch: Batch, *, full: bool, scheduled: bool) -> SamplingResult:
    """A sample that was stopped goes on, so that no bad result is escaped by drawing again."""
    unfinished: list[str] = []
    with leases.holding(run, f"sample {batch}"):
        draws.unfinished_samples(batch).update(job=run.job, reason="")
        while sample := draws.unfinished_samples(batch).first() or _begin(
            run, batch, full, scheduled
        ):
            unfinished += _read(run, sample, scheduled)
            if draws.unread_draws(sample).exists():
                obstacles = map(schedule.obstacle_to_reading, draws.unread_sets(sample))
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
    if (blame := schedule.new_bad_verdict(batch)) and draws.in_use(batch).exists():
        with transaction.atomic():
            outcomes.mark_degraded(batch, blame)
            return draws.draw_sample(batch, run.job, full=True)
    if (own.filter(full=True) if full else own).exists():
        return None
    if scheduled and not schedule.is_due(batch):
        return None
    return draws.draw_sample(batch, run.job, full=full)


def _read(run: Run, sample: Sample, scheduled: bool) -> list[str]:
    """Read at every site at once, and draw anew for any that is gone. Returns what went wrong."""
    outcomes.record_gone(sample)
    draws.top_up(sample)
    while True:
        sets = draws.unread_sets(sample)
        sites = {
            s.target.site.name for s in sets if not (scheduled and schedule.obstacle_to_reading(s))
        }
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
    """Returns what stood in the way."""
    if not _damage(samples).exists():
        return []
    unfinished = sorted(assess_losses(run))
    sites = {*Site.objects.filter(cartridges__findings__in=_damage(samples))}
    repairs = repair_sites(sites, run.watcher)
    return [*unfinished, *repairs.unfinished]


def _damage(samples: list[Sample]) -> QuerySet[Finding]:
    """A cartridge is read with its set, so damage to any of that set may have been met."""
    drawn = Draw.objects.filter(sample__in=samples).values("cartridge__set")
    return Finding.objects.filter(repaired_at=None, cartridge__set__in=drawn)


def read_draws(run: Run, sample: Sample, site: Site, *, budgeted: bool) -> None:
    """What is at hand is read first. Only a sample that a person asked for waits for the rest."""
    run.haste = Priority.PATIENT
    if times.is_future(sample.started_at):  # no reading would count as made since then
        sample.started_at = timezone.now()
        sample.save(update_fields=["started_at"])
    take_inventory(site)
    refusal = None
    sets = unread_sets(sample).filter(target__site=site)
    for cartridge_set in sorted(sets, key=lambda each: bool(cartridges_to_bring(each))):
        if budgeted and obstacle_to_reading(cartridge_set):
            continue
        note_attendance(cartridge_set)
        draws = unread_draws(sample).filter(cartridge__set=cartridge_set)
        drawn = cartridge_set.cartridges.filter(draws__in=draws)
        try:
            if read_cartridges(run, cartridge_set, drawn, sample.started_at, budgeted=budgeted):
                record_outcomes(sample, draws)
        except (CartridgeOut, *UNREAD) as error:
            refusal = refusal or error
    close_findings(site)
    if refusal:
        raise refusal
