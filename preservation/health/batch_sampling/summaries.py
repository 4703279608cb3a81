"""Summarises batches and samples for commands, pages and the API."""

from dataclasses import dataclass
from datetime import date, datetime

from preservation.catalogue.models import (
    Batch,
    Condition,
    DrawOutcome,
    Sample,
    SampleResult,
    Subject,
)
from preservation.health.batch_sampling.advice import advise
from preservation.health.batch_sampling.draws import in_use, missing_from
from preservation.health.batch_sampling.outcomes import count_outcomes, describe_missing, open_plans
from preservation.health.batch_sampling.schedule import batches_with_dates, due_at, new_bad_verdict
from preservation.health.verdicts import verdicts_with
from preservation.jobs.dead_workers import is_held
from preservation.results import IsoTime, UuidText, about, from_row
from preservation.storage.ledger.blank_stock import usable_blanks

RUNNING = "running"  # shown in place of a result, but never stored: a kill would leave it wrong
_WHY_UNKNOWN: dict[str, str] = {  # by the result of the batch's latest sample
    SampleResult.DEGRADED: "It was trusted again, and has not been sampled since.",
    SampleResult.INCOMPLETE: "Cartridges were missing from its latest sample.",
    SampleResult.UNFINISHED: "Its latest sample has not finished.",
    SampleResult.VOID: "Its latest sample found nothing left to read.",
}


@dataclass(frozen=True)
class BatchSummary:
    """A purchase batch, with its condition in a sentence."""

    name: str
    maker: str
    bought_on: date | None
    cartridges: int
    blanks: int
    condition: Condition
    reason: str
    degraded_at: datetime | None
    next_sample: datetime | None
    in_use: int = about("The cartridges that a copy depends on.")
    sampled_at: datetime | None = about("When the latest sample began.")
    plans: list[UuidText] = about("Open migrations.")
    needs_action: bool = about("Whether a person must do something.")
    advice: str = about("What to do, or why nothing is needed.")


@dataclass(frozen=True)
class DrawSummary:
    """A cartridge that a sample drew, and what reading it showed."""

    barcode: str
    site: str
    outcome: DrawOutcome


@dataclass(frozen=True)
class SampleSummary:
    """A sample or a full audit of a batch."""

    id: int
    batch: str
    seed: str
    population: int
    size: int
    confidence: float
    bad_share: float
    usual_share: float
    reason: str
    read: int
    job: UuidText | None
    started_at: IsoTime
    ended_at: IsoTime | None
    cartridges: list[DrawSummary]
    full: bool = about("It is a full audit.")
    cause: int | None = about("The sample that called for it.")
    result: str = about(f"One of: {', '.join([RUNNING, *SampleResult.values])}.")
    failed: int = about("Damaged, or going bad.")


def summarise_batches() -> list[BatchSummary]:
    return [_summary(batch) for batch in batches_with_dates()]


def summarise_batch(batch: Batch) -> BatchSummary:
    return _summary(batches_with_dates().get(pk=batch.pk))


def summarise_sample(sample: Sample, *, as_ended: bool = False) -> SampleSummary:
    """Summarise a sample. `as_ended` is for its own job, which must not report it as running."""
    read, failed = count_outcomes(sample)
    result, reason = str(sample.result), sample.reason
    if result == SampleResult.UNFINISHED and not reason:
        is_running = not as_ended and sample.job is not None and is_held(sample.job)
        result, reason = (RUNNING, "It is being read.") if is_running else (result, "It stopped.")
    draws = sample.draws.values_list("cartridge__barcode", "cartridge__site__name", "outcome")
    return from_row(
        SampleSummary,
        sample,
        batch=sample.batch.name,
        cause=sample.cause_id,
        result=result,
        reason=reason,
        read=read,
        failed=failed,
        job=sample.job_id and str(sample.job_id),
        started_at=sample.started_at.isoformat(),
        ended_at=sample.ended_at and sample.ended_at.isoformat(),
        cartridges=[DrawSummary(code, site, DrawOutcome(outcome)) for code, site, outcome in draws],
    )


def _summary(batch: Batch) -> BatchSummary:
    used = in_use(batch).count()
    condition, reason = _condition(batch)
    needs_action, advice = advise(batch, condition)
    return from_row(
        BatchSummary,
        batch,
        cartridges=batch.cartridges.count(),
        blanks=usable_blanks().filter(batch=batch).count(),
        in_use=used,
        condition=condition,
        reason=reason,
        needs_action=needs_action,
        advice=advice,
        next_sample=due_at(batch) if used else None,
        plans=[str(plan.pk) for plan in open_plans(batch)],
    )


def _condition(batch: Batch) -> tuple[Condition, str]:
    """Return a batch's condition and the reason. A bad sample or verdict outranks all else."""
    if batch.degraded_at:
        return Condition.BAD, batch.degradation
    if reason := new_bad_verdict(batch):
        return Condition.BAD, reason
    sample = batch.samples.first()
    if missing := missing_from(batch, sample):
        return Condition.UNKNOWN, describe_missing(missing)
    if not sample:
        if verdict := verdicts_with(Subject.BATCH, Condition.GOOD).filter(name=batch.name).first():
            return Condition.GOOD, verdict.reason
        return Condition.UNKNOWN, "It has not been sampled."
    if sample.result in (SampleResult.PASSED, SampleResult.DAMAGED):
        return Condition.GOOD, sample.reason
    return Condition.UNKNOWN, _WHY_UNKNOWN[sample.result]
