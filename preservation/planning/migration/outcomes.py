"""Counts what a plan has done, and stores that when it ends, so that later work cannot alter it."""

from django.db.models import Min, Q, Sum
from django.utils import timezone

from preservation.catalogue import models
from preservation.planning.migration.move_copies import still_to_move
from preservation.planning.migration.results import WorkDone
from preservation.results import as_data
from preservation.storage.ledger.generations import of_generation
from preservation.tape.generations import generation_named


def work_done(plan: models.MigrationPlan, mounts: int | None = None) -> WorkDone:
    """Count the plan's work as it stands. `mounts` are its job's, if the job's row is behind."""
    steps = list(plan.steps.select_related("set"))
    if mounts is None:
        mounts = plan.job.progress.get("mounts", 0) if plan.job else 0
    return WorkDone(
        steps=len(steps),
        steps_done=sum(step.state == models.StepState.DONE for step in steps),
        bytes=sum(step.estimate["bytes"] for step in steps),
        bytes_moved=sum(map(_bytes_moved, steps)),
        mounts=plan.earlier_mounts + mounts,
        new_cartridges=_new_cartridges(plan),
        retired=_retired(plan),
    )


def store_outcomes() -> None:
    """Store the outcome of each ended plan that lacks one, once its job has stopped."""
    ended = models.MigrationPlan.objects.filter(
        state__in=(models.PlanState.DONE, models.PlanState.CANCELLED), outcome__isnull=True
    )
    for plan in ended.exclude(job__state__in=models.ACTIVE):
        ended.filter(pk=plan.pk).update(outcome=as_data(work_done(plan)))


def _bytes_moved(step: models.MigrationStep) -> int:
    planned = int(step.estimate["bytes"])
    if step.state == models.StepState.MOVING:
        left = still_to_move(step).aggregate(size=Sum("version__size", default=0))["size"]
        return max(0, planned - int(left))
    return planned if step.state == models.StepState.DONE else 0


def _new_cartridges(plan: models.MigrationPlan) -> list[str]:
    """Return the barcodes in the sets that were begun while the plan ran, even by a deposit."""
    if not plan.approved_at:
        return []
    end = plan.ended_at or timezone.now()
    begun = plan.site.cartridges.filter(
        of_generation(generation_named(plan.generation)),
        set__created_at__range=(plan.approved_at, end),
    )
    # A set goes on taking cartridges after the plan has ended.
    first_written = begun.annotate(first=Min("strips__group__written_at")).order_by("barcode")
    in_time = first_written.filter(Q(first__lte=end) | Q(first=None))
    return list(in_time.values_list("barcode", flat=True))


def _retired(plan: models.MigrationPlan) -> list[str]:
    """Return the barcodes that the plan has retired, even if they have since been erased."""
    states = models.CartridgeState
    emptied = Q(migration_steps__state=models.StepState.DONE) & ~Q(
        state__in=(states.RELEASED, states.WRITTEN_OFF)
    )
    retired = models.Cartridge.objects.filter(
        emptied | Q(state=states.RETIRED), migration_steps__plan=plan
    )
    return list(retired.values_list("barcode", flat=True).distinct())
