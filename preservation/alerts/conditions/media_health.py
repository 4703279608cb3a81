"""Alert conditions for batches, cartridges, drives and cleaning lots that are going bad."""

from datetime import timedelta

from preservation.alerts import links
from preservation.alerts.conditions.base import Problem, Problems, acknowledged, alert_kind
from preservation.catalogue import models, times
from preservation.health.batch_sampling.advice import advise_on_degraded
from preservation.health.batch_sampling.draws import in_use
from preservation.health.batch_sampling.outcomes import open_plans
from preservation.health.next_steps import NextStep, StepKind, next_steps
from preservation.health.verdicts import WARNING_OR_BAD, verdicts_with
from preservation.storage.drives.drive_faults import is_indispensable

SAMPLE_OVERDUE_AFTER = timedelta(days=7)  # a sample may wait its turn for drive hours


@alert_kind("batch_degraded")
def batch_degraded() -> Problems:
    """Yield each degraded batch, until no copy depends on it and someone knows of it."""
    for batch in models.Batch.objects.exclude(degraded_at=None):
        is_used = in_use(batch).exists()
        if not is_used and _is_known(batch):
            continue
        plans = [
            links.to(f"Open the migration at {plan.site}", "migration", plan.pk)
            for plan in open_plans(batch).select_related("site")
        ]
        plan_one = links.to("Plan a migration", "migration-new")
        yield Problem.critical(
            batch.name,
            f"The batch {batch} is degraded. {batch.degradation}",
            advise_on_degraded(batch)[1] + ("" if is_used else " Acknowledge this alert."),
            about=[links.to(f"Batch {batch}", "batch", batch.name)],
            do=(plans or [plan_one]) if is_used else [links.ACKNOWLEDGE],
            command=f"strongroom batch show {batch}",
        )


def _is_known(batch: models.Batch) -> bool:
    """Return whether someone has migrated off the batch, or acknowledged that it is degraded."""
    seen = acknowledged(batch_degraded).filter(subject=batch.name)
    moved = batch.migration_plans.filter(state=models.PlanState.DONE)
    if batch.degraded_at and not times.is_future(batch.degraded_at):
        seen = seen.filter(acknowledged_at__range=(batch.degraded_at, times.horizon()))
    return seen.exists() or moved.exists()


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
            "Remove the cause, and it goes on by itself. “Sample now” continues it at once.",
            about=[links.to("The sample", "sample", sample.pk)],
            do=[links.to("Sample now", "batch", sample.batch.name)],
            command=f"strongroom batch sample {sample.batch}",
        )


@alert_kind("cartridge_going_bad")
def cartridge_going_bad() -> Problems:
    """Yield each cartridge that is going bad, unless it only waits to be read again."""
    for step in next_steps():
        if step.course != StepKind.READ_AGAIN:
            advice, action, command = _remedy(step)
            state = "is in doubt" if step.condition == models.Condition.WATCH else "is going bad"
            yield Problem.warning(
                step.barcode,
                f"{step.barcode} at {step.site} {state}. {step.reason}",
                f"{step.next} {advice}",
                about=[links.to(f"Cartridge {step.barcode}", "health-cartridge", step.barcode)],
                do=[action],
                command=command,
            )


def _remedy(step: NextStep) -> tuple[str, links.Link, str]:
    """Return the advice, the action and the command that bring on a cartridge's next step."""
    cartridge = models.Cartridge.objects.select_related("site").get(barcode=step.barcode)
    site = cartridge.site
    if step.course == StepKind.FETCH:
        action = links.to("Read it again", "health-cartridge", cartridge)
        return "“Read it again” asks for it.", action, f"strongroom health read-again {cartridge}"
    if step.course == StepKind.KEEP:
        action = links.to("Repack its set", "set", cartridge.set_id)
        return "“Repack” empties it now.", action, f"strongroom repack {cartridge}"
    if step.course == StepKind.RECOPY:
        return f"See that {site} has blank cartridges.", links.to_blanks(site), ""
    return (
        "Remove the cause, and it goes on by itself.",
        links.to_library(site, "Library and drives"),
        "",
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
                "“Take out” on the library's page takes it out of service.",
                about=[links.to_drive(drive)],
                do=[links.to_library(drive.site, "Take out the drive")],
                command=f"strongroom drive disable {drive.site} {drive}",
            )


@alert_kind("cleaning_lot_bad")
def cleaning_lot_bad() -> Problems:
    """Yield each bad or doubtful lot, while a library has a cleaner of it that is not used up."""
    for verdict in verdicts_with(models.Subject.LOT, *WARNING_OR_BAD):
        cleaners = models.Cleaner.objects.filter(spent=False, missing=False).select_related("site")
        of_lot = [each for each in cleaners if each.lot_name == verdict.name]
        if places := [f"{each} at {each.site}" for each in of_lot]:
            state = (
                "is no longer used" if verdict.condition == models.Condition.BAD else "is in doubt"
            )
            yield Problem.warning(
                verdict.name,
                f"The cleaning lot {verdict.name} {state}. {verdict.reason}",
                f"Replace {', '.join(places)} with cleaning cartridges of another lot.",
                about=[links.to("Cleaning", "cleaning")],
                do=[links.to(f"Record a replacement for {c}", "cleaner", c.pk) for c in of_lot],
            )


def _why_kept(drive: models.Drive) -> str:
    if drive.returned_at:
        return "It stays in service because someone put it back. "
    if is_indispensable(drive):
        return "It stays in service because no other can do its work. "
    return ""
