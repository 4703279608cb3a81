"""Batches and samples as commands, pages and the API give them."""

from typing import Any

from preservation.catalogue.models import (
    Batch,
    Condition,
    Sample,
    SampleResult,
    Subject,
)
from preservation.health.batch_sampling.draws import in_use, missing_from
from preservation.health.batch_sampling.outcomes import count_outcomes, describe_missing, open_plans
from preservation.health.batch_sampling.schedule import batches_with_dates, due_at, new_bad_verdict
from preservation.health.verdicts import verdicts_with
from preservation.jobs.holders import is_held
from preservation.storage.ledger.blank_stock import usable_blanks

RUNNING = "running"  # shown in place of a result, but never recorded: a kill would make it a lie


def batch_summaries() -> list[dict[str, Any]]:
    return [_summary(batch) for batch in batches_with_dates()]


def batch_summary(batch: Batch) -> dict[str, Any]:
    return _summary(batches_with_dates().get(pk=batch.pk))


def sample_summary(sample: Sample, *, as_ended: bool = False) -> dict[str, Any]:
    """Plain JSON, since a job keeps it. `as_ended` is for that job's own report."""
    read, failed = count_outcomes(sample)
    result, reason = str(sample.result), sample.reason
    if result == SampleResult.UNFINISHED and not reason:
        is_running = not as_ended and sample.job is not None and is_held(sample.job)
        result, reason = (RUNNING, "It is being read.") if is_running else (result, "It stopped.")
    figures = ("id", "full", "seed", "population", "size", "confidence", "bad_share", "usual_share")
    return {name: getattr(sample, name) for name in figures} | {
        "batch": sample.batch.name,
        "cause": sample.cause_id,
        "result": result,
        "reason": reason,
        "read": read,
        "failed": failed,
        "job": sample.job_id and str(sample.job_id),
        "started_at": sample.started_at.isoformat(),
        "ended_at": sample.ended_at.isoformat() if sample.ended_at else None,
        "cartridges": [
            {"barcode": barcode, "site": site, "outcome": outcome}
            for barcode, site, outcome in sample.draws.values_list(
                "cartridge__barcode", "cartridge__site__name", "outcome"
            )
        ],
    }


def _summary(batch: Batch) -> dict[str, Any]:
    used = in_use(batch).count()
    condition, reason = _condition(batch)
    return {
        "name": batch.name,
        "maker": batch.maker,
        "bought_on": batch.bought_on,
        "cartridges": batch.cartridges.count(),
        "blanks": usable_blanks().filter(batch=batch).count(),
        "in_use": used,
        "condition": condition,
        "reason": reason,
        "degraded_at": batch.degraded_at,
        "sampled_at": vars(batch)["sampled_at"],
        "next_sample": due_at(batch) if used else None,
        "plans": [str(plan.pk) for plan in open_plans(batch)],
    }


def _condition(batch: Batch) -> tuple[str, str]:
    """Bad news first, be it from a sample or from the record of mounts."""
    if batch.degraded_at:
        return Condition.BAD, batch.degradation
    if blame := new_bad_verdict(batch):
        return Condition.BAD, blame
    sample = batch.samples.first()
    if missing := missing_from(batch, sample):
        return Condition.UNKNOWN, describe_missing(missing)
    if not sample:
        if verdict := verdicts_with(Subject.BATCH, Condition.GOOD).filter(name=batch.name).first():
            return Condition.GOOD, verdict.reason
        return Condition.UNKNOWN, "It has not been sampled."
    if sample.result in (SampleResult.PASSED, SampleResult.DAMAGED):
        return Condition.GOOD, sample.reason
    if sample.result == SampleResult.DEGRADED:
        return Condition.UNKNOWN, "It was trusted again, and has not been sampled since."
    if sample.result == SampleResult.INCOMPLETE:
        return Condition.UNKNOWN, "Cartridges were missing from its latest sample."
    if sample.result == SampleResult.UNFINISHED:
        return Condition.UNKNOWN, "Its latest sample has not finished."
    return Condition.UNKNOWN, "Its latest sample found nothing left to read."
