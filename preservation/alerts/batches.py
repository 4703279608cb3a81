"""Conditions of purchase batches."""

from datetime import timedelta

from django.db.models import Q

from preservation.alerts.troubles import Trouble, Troubles
from preservation.catalogue import times
from preservation.catalogue.models import Alert, Batch, Sample, SampleResult, Severity
from preservation.health.batches.drawing import in_use

PATIENCE = timedelta(days=7)  # a sample may wait its turn for drive hours


def batch_degraded() -> Troubles:
    """It lasts until nothing depends on the batch, and someone has been told."""
    for batch in Batch.objects.exclude(degraded_at=None):
        seen = Alert.objects.filter(kind="batch_degraded", subject=batch.name)
        since = Q(acknowledged_at__range=(batch.degraded_at, times.horizon()))
        if batch.degraded_at and times.is_future(batch.degraded_at):
            since = Q(acknowledged_at__isnull=False)
        if in_use(batch).exists() or not seen.filter(since).exists():
            yield Trouble(
                batch.name,
                Severity.CRITICAL,
                f"The batch {batch} is degraded. {batch.degradation}",
                f"`strongroom batch show {batch}` gives its full audit, and the migration that is "
                "proposed for what it still holds. Approve that. If the batch was not at fault, "
                f"run `strongroom batch trust {batch}`.",
            )


def sample_unfinished() -> Troubles:
    late = Sample.objects.filter(
        times.not_recent("started_at", PATIENCE), result=SampleResult.UNFINISHED
    )
    for sample in late.select_related("batch"):
        yield Trouble(
            sample.batch.name,
            Severity.WARNING,
            f"The {sample}, begun on {sample.started_at:%Y-%m-%d}, has not finished. "
            f"{sample.reason}".strip(),
            "Remove the cause. Under `strongroom serve` it then goes on by itself; "
            f"otherwise run `strongroom batch sample {sample.batch}`.",
        )
