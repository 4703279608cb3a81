"""Sampling a batch: draw, read, judge, widen to a full audit if need be, mend and propose."""

from typing import Any

from django.db import transaction
from django.db.models import QuerySet

from preservation.catalogue.models import Batch, Draw, Finding, Job, JobState, Sample, Site, User
from preservation.health.batches import agenda, drawing, escalating, judging
from preservation.health.batches.summaries import sample_summary
from preservation.health.verdicts import REVIEW
from preservation.jobs import leases
from preservation.jobs.control import ask_for
from preservation.jobs.queue import reserve
from preservation.jobs.run import Run, Watcher
from preservation.jobs.runner import execute_together, run_now
from preservation.results import as_data
from preservation.storage.ledger.damage import list_losses
from preservation.storage.upkeep.repair import assess_losses, repair_sites

AT_SITE = "sample site"  # the kind of job


def sample_now(
    batch: Batch, *, full: bool = False, watcher: Watcher | None = None
) -> dict[str, Any]:
    drawing.require_something_to_read(batch)
    return run_now(agenda.SAMPLE, watcher=watcher, batch=batch.name, full=full)


def ask_to_sample(user: User, batch: Batch, *, full: bool = False) -> Job:
    drawing.require_something_to_read(batch)
    return ask_for(agenda.SAMPLE, user, batch=batch.name, full=full)


def sample_batch(run: Run, batch: Batch, *, full: bool, scheduled: bool) -> dict[str, Any]:
    """A sample that was stopped goes on, so that no bad result is escaped by drawing again."""
    unfinished: list[str] = []
    with leases.holding(run, f"sample {batch}"):
        drawing.unfinished(batch).update(job=run.job, reason="")
        while sample := drawing.unfinished(batch).first() or _begin(run, batch, full, scheduled):
            unfinished += _read(run, sample, scheduled)
            if drawing.unread(sample).exists():
                hindrances = map(agenda.hindrance, drawing.unread_sets(sample))
                sample.reason = " ".join(dict.fromkeys(filter(None, unfinished or hindrances)))
                sample.save(update_fields=["reason"])
                break
            run_now(REVIEW)  # the mounts just made may show a cartridge going bad
            judging.conclude(sample)
        samples = list(batch.samples.filter(job=run.job).order_by("pk"))
        unfinished += _mend(run, samples)
        escalating.propose_migrations(batch)
    return {
        "batch": batch.name,
        "samples": [sample_summary(sample, as_ended=True) for sample in samples],
        "plans": [str(plan.pk) for plan in escalating.open_plans(batch)],
        "unrepaired": sorted({*_damage(samples).values_list("cartridge__barcode", flat=True)}),
        "lost": as_data(list_losses()),
        "unfinished": list(dict.fromkeys(unfinished)),
    }


def _begin(run: Run, batch: Batch, full: bool, scheduled: bool) -> Sample | None:
    """Draw a sample, unless this job has had its own or the schedule no longer wants one."""
    batch, own = agenda.with_dates().get(pk=batch.pk), batch.samples.filter(job=run.job)
    if (blame := agenda.new_blame(batch)) and drawing.in_use(batch).exists():
        with transaction.atomic():
            escalating.condemn(batch, blame)
            return drawing.draw(batch, run.job, full=True)
    if (own.filter(full=True) if full else own).exists():
        return None
    if scheduled and not agenda.is_due(batch):
        return None
    return drawing.draw(batch, run.job, full=full)


def _read(run: Run, sample: Sample, scheduled: bool) -> list[str]:
    """Read at every site at once, and draw anew for any that is gone. Returns what went wrong."""
    judging.note_departures(sample)
    drawing.top_up(sample)
    while True:
        sets = drawing.unread_sets(sample)
        sites = {s.target.site.name for s in sets if not (scheduled and agenda.hindrance(s))}
        jobs = [
            reserve(AT_SITE, site=site, sample=sample.pk, budgeted=scheduled)
            for site in sorted(sites)
        ]
        execute_together(jobs, run.watcher)
        errors = [job.error or "It was stopped." for job in jobs if job.state != JobState.DONE]
        judging.note_departures(sample)
        if not drawing.top_up(sample) or errors:
            return errors


def _mend(run: Run, samples: list[Sample]) -> list[str]:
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
