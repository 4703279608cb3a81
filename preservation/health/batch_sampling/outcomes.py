"""Records what a sample found, decides whether its batch is degraded, and proposes migration."""

from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone

from preservation.catalogue import models
from preservation.health.batch_sampling.draws import (
    in_use,
    missing_from,
    unread_draws,
    widen_to_full_audit,
)
from preservation.health.diagnosis.sample_statistics import Degradation, degradation
from preservation.health.verdicts import WARNING_OR_BAD, names_of
from preservation.storage.ledger.damage import NOT_IN_LIBRARY
from preservation.units import counted, format_share

FAILED = (models.DrawOutcome.DAMAGED, models.DrawOutcome.WORN)
_MOST_NAMED = 5


@transaction.atomic
def record_outcomes(sample: models.Sample, draws: QuerySet[models.Draw]) -> None:
    """Mark draws as sound, damaged or gone. Repaired damage counts, but not a lost cartridge."""
    since = Q(repaired_at=None) | Q(repaired_at__gte=sample.started_at)
    damage = (
        models.Finding.objects.filter(since).exclude(detail=NOT_IN_LIBRARY).exclude(permanent=False)
    )
    open_draws = unread_draws(sample).filter(pk__in=[*draws.values_list("pk", flat=True)])
    own = open_draws.filter(cartridge__batch=sample.batch)
    own.filter(cartridge__in=damage.values("cartridge")).update(outcome=models.DrawOutcome.DAMAGED)
    own.filter(cartridge__in=in_use(sample.batch)).update(outcome=models.DrawOutcome.SOUND)
    open_draws.update(outcome=models.DrawOutcome.GONE)


@transaction.atomic
def record_gone(sample: models.Sample) -> None:
    """Mark as gone the unread draws whose cartridges have since left the batch, or service."""
    record_outcomes(sample, unread_draws(sample).exclude(cartridge__in=in_use(sample.batch)))


def conclude_sample(sample: models.Sample) -> None:
    """Give a fully read sample its result. If degraded, mark the batch and draw all the rest."""
    going_bad = names_of(models.Subject.CARTRIDGE, *WARNING_OR_BAD)
    sound = sample.draws.filter(outcome=models.DrawOutcome.SOUND)
    sound.filter(cartridge__barcode__in=going_bad).update(outcome=models.DrawOutcome.WORN)
    read, failed = count_outcomes(sample)
    sample.result, sample.reason = _judge(sample, read, failed)
    missing = missing_from(sample.batch, sample)
    if missing and sample.result in (models.SampleResult.PASSED, models.SampleResult.DAMAGED):
        found = f"{failed:,} failed" if failed else "none failed"
        sample.result = models.SampleResult.INCOMPLETE
        sample.reason = f"{describe_missing(missing)} Of {counted(read, 'other')} read, {found}."
    sample.ended_at = timezone.now()
    with transaction.atomic():  # or a kill could leave degradation without its consequences
        sample.save(update_fields=["result", "reason", "ended_at"])
        if sample.result == models.SampleResult.DEGRADED:
            mark_degraded(sample.batch, sample.reason)
            if not sample.full:
                widen_to_full_audit(sample)


def count_outcomes(sample: models.Sample) -> tuple[int, int]:
    """Return how many cartridges have been read, and how many of those failed."""
    outcomes = [each.outcome for each in sample.draws.all()]
    failed = sum(outcome in FAILED for outcome in outcomes)
    return failed + outcomes.count(models.DrawOutcome.SOUND), failed


def _judge(sample: models.Sample, read: int, failed: int) -> tuple[models.SampleResult, str]:
    if not read:
        return models.SampleResult.VOID, "Every cartridge was gone before it could be read."
    test = degradation(read, failed, sample.confidence, sample.usual_share)
    if not failed:
        return models.SampleResult.PASSED, _passed(sample, read, test)
    found = (
        f"{failed:,} of the {counted(read, 'cartridge')} read {'is' if failed == 1 else 'are'} "
        "damaged or going bad"
    )
    chance = "under 0.1 %" if test.chance < 0.001 else format_share(test.chance)
    odds = f"sound stock shows as many in {chance} of samples"
    if test.significant:
        return models.SampleResult.DEGRADED, f"{found}, which is significant: {odds}."
    return models.SampleResult.DAMAGED, f"{found}, which may be bad luck: {odds}."


def describe_missing(barcodes: list[str]) -> str:
    """Return a sentence that says which of a batch's cartridges are missing."""
    named = ", ".join(barcodes[:_MOST_NAMED]) + (", …" if barcodes[_MOST_NAMED:] else "")
    verb = "is" if len(barcodes) == 1 else "are"
    return f"{counted(len(barcodes), 'cartridge')} {verb} missing, and cannot be read: {named}."


def _passed(sample: models.Sample, read: int, test: Degradation) -> str:
    if read >= sample.population:
        return "Every cartridge in use was read, and is sound."
    confidence, most = format_share(sample.confidence), format_share(test.most_share)
    return (
        f"No fault was found in {counted(read, 'cartridge')} of {sample.population:,}, so with "
        f"{confidence} confidence at most {most} of the batch is degraded."
    )


def mark_degraded(batch: models.Batch, reason: str) -> None:
    """Mark a batch as degraded. An alert opens, its blanks go last, and migration is proposed."""
    models.Batch.objects.filter(pk=batch.pk, degraded_at=None).update(
        degraded_at=timezone.now(), degradation=reason, awaits_proposal=True
    )


def open_plans(batch: models.Batch) -> QuerySet[models.MigrationPlan]:
    return batch.migration_plans.exclude(
        state__in=(models.PlanState.CANCELLED, models.PlanState.DONE)
    )


def propose_migrations(batch: models.Batch) -> None:
    """Propose a migration at each site that uses the batch. Nothing moves until it is approved."""
    awaiting = models.Batch.objects.filter(pk=batch.pk, awaits_proposal=True)
    if not awaiting.exists():
        return
    from preservation.planning.migration.proposal import propose  # seldom needed

    sites = models.Site.objects.filter(pk__in=in_use(batch).values("site"))
    for site in sites.exclude(pk__in=open_plans(batch).values("site")):
        propose(site, batch=batch)
    awaiting.update(awaits_proposal=False)
