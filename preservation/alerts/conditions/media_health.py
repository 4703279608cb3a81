"""Alert conditions for batches, cartridges, drives and cleaning lots that are going bad."""

from datetime import timedelta

from preservation.alerts.conditions.base import Problem, Problems, acknowledged, alert_kind
from preservation.catalogue import models, times
from preservation.health.batch_sampling.draws import in_use
from preservation.health.next_steps import StepKind, next_steps
from preservation.health.verdicts import WARNING_OR_BAD, verdicts_with
from preservation.storage.drives.drive_faults import is_indispensable

SAMPLE_OVERDUE_AFTER = timedelta(days=7)  # a sample may wait its turn for drive hours

_ADVICE = {
    StepKind.FETCH: "Run `strongroom health read-again {barcode}`, which asks for it.",
    StepKind.KEEP: "`strongroom repack {barcode}` empties it now.",
    StepKind.RECOPY: "See that {site} has blank cartridges.",
    StepKind.BLOCKED: "Remove the cause, and it goes on by itself.",
}


@alert_kind("batch_degraded")
def batch_degraded() -> Problems:
    """Yield each degraded batch, until no copy depends on it and its alert is acknowledged."""
    for batch in models.Batch.objects.exclude(degraded_at=None):
        seen = acknowledged(batch_degraded).filter(subject=batch.name)
        if batch.degraded_at and not times.is_future(batch.degraded_at):
            seen = seen.filter(acknowledged_at__range=(batch.degraded_at, times.horizon()))
        if in_use(batch).exists() or not seen.exists():
            yield Problem.critical(
                batch.name,
                f"The batch {batch} is degraded. {batch.degradation}",
                f"`strongroom batch show {batch}` gives its full audit, and the migration that is "
                "proposed for what it still holds. Approve that. If the batch was not at fault, "
                f"run `strongroom batch trust {batch}`.",
            )


@alert_kind("sample_unfinished")
def sample_unfinished() -> Problems:
    late = models.Sample.objects.filter(
        times.not_recent("started_at", SAMPLE_OVERDUE_AFTER), result=models.SampleResult.UNFINISHED
    )
    for sample in late.select_related("batch"):
        yield Problem.warning(
            sample.batch.name,
            f"The {sample}, begun on {sample.started_at:%Y-%m-%d}, has not finished. "
            f"{sample.reason}".strip(),
            "Remove the cause. Under `strongroom serve` it then goes on by itself; "
            f"otherwise run `strongroom batch sample {sample.batch}`.",
        )


@alert_kind("cartridge_going_bad")
def cartridge_going_bad() -> Problems:
    """Yield each cartridge that is going bad, unless it only waits to be read again."""
    for step in next_steps():
        if step.course in _ADVICE:
            state = "is in doubt" if step.condition == models.Condition.WATCH else "is going bad"
            yield Problem.warning(
                step.barcode,
                f"{step.barcode} at {step.site} {state}. {step.reason}",
                f"{step.next} {_ADVICE[step.course].format(barcode=step.barcode, site=step.site)}",
            )


@alert_kind("drive_going_bad")
def drive_going_bad() -> Problems:
    """Yield each drive in service that is going bad. `drive_out_of_service` covers the rest."""
    verdicts = {each.name: each for each in verdicts_with(models.Subject.DRIVE, *WARNING_OR_BAD)}
    if not verdicts:
        return
    for drive in models.Drive.objects.filter(in_service=True).select_related("site"):
        if verdict := verdicts.get(drive.full_name):
            kept = _why_kept(drive) if verdict.condition == models.Condition.BAD else ""
            yield Problem.warning(
                drive.full_name,
                f"The drive {drive} at {drive.site} is going bad. {verdict.reason}",
                f"{kept}Have it cleaned or repaired. "
                f"`strongroom drive disable {drive.site} {drive}` takes it out of service.",
            )


@alert_kind("cleaning_lot_bad")
def cleaning_lot_bad() -> Problems:
    """Yield each bad or doubtful lot, while a library has a cleaner of it that is not used up."""
    for verdict in verdicts_with(models.Subject.LOT, *WARNING_OR_BAD):
        cleaners = models.Cleaner.objects.filter(spent=False, missing=False).select_related("site")
        places = [f"{each} at {each.site}" for each in cleaners if each.lot_name == verdict.name]
        if places:
            state = (
                "is no longer used" if verdict.condition == models.Condition.BAD else "is in doubt"
            )
            yield Problem.warning(
                verdict.name,
                f"The cleaning lot {verdict.name} {state}. {verdict.reason}",
                f"Replace {', '.join(places)} with cleaning cartridges of another lot.",
            )


def _why_kept(drive: models.Drive) -> str:
    if drive.returned_at:
        return "It stays in service because someone put it back. "
    if is_indispensable(drive):
        return "It stays in service because no other can do its work. "
    return ""
