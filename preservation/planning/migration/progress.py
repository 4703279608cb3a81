"""Works out how far a plan has got, from the catalogue."""

from django.db.models import Sum
from django.utils import timezone

from preservation.catalogue.models import (
    Cartridge,
    CartridgeState,
    MigrationPlan,
    MigrationStep,
    PlanState,
    StepState,
)
from preservation.planning.migration.control import UNDER_WAY, state_of
from preservation.planning.migration.move_copies import still_to_move
from preservation.planning.migration.results import MigrationProgress
from preservation.results import UuidText
from preservation.storage.ledger.generations import of_generation
from preservation.storage.operator_requests.waiting import AWAITED_REQUESTS, AWAITED_SUPPLIES
from preservation.tape.generations import generation_named


def plan_progress(plan: MigrationPlan) -> MigrationProgress:
    state, steps = state_of(plan), list(plan.steps.select_related("set"))
    work = plan.job.progress if plan.job else {}
    retired = Cartridge.objects.filter(migration_steps__plan=plan, state=CartridgeState.RETIRED)
    requests = [*work.get(AWAITED_SUPPLIES, ()), *work.get(AWAITED_REQUESTS, ())]
    return MigrationProgress(
        id=UuidText(plan.id),
        state=state,
        job=UuidText(plan.job_id) if plan.job_id else None,
        approved_by=plan.approved_by,
        approved_at=plan.approved_at,
        ended_at=plan.ended_at,
        steps=len(steps),
        steps_done=sum(step.state == StepState.DONE for step in steps),
        bytes=sum(step.estimate["bytes"] for step in steps),
        bytes_moved=sum(map(_bytes_moved, steps)),
        mounts=plan.earlier_mounts + work.get("mounts", 0),
        new_cartridges=_begun(plan),
        retired=list(retired.values_list("barcode", flat=True)),
        waiting_for=requests if state in UNDER_WAY else [],
        obstacle=_obstacle(plan) if state == PlanState.STALLED else "",
    )


def _bytes_moved(step: MigrationStep) -> int:
    planned = int(step.estimate["bytes"])
    if step.state == StepState.MOVING:
        left = still_to_move(step).aggregate(size=Sum("version__size", default=0))["size"]
        return max(0, planned - int(left))
    return planned if step.state == StepState.DONE else 0


def _begun(plan: MigrationPlan) -> list[str]:
    """Return the barcodes of the sets that were begun while the plan ran, even by a deposit."""
    if not plan.approved_at:
        return []
    begun = plan.site.cartridges.filter(
        of_generation(generation_named(plan.generation)),
        set__created_at__range=(plan.approved_at, plan.ended_at or timezone.now()),
    )
    return list(begun.values_list("barcode", flat=True))


def _obstacle(plan: MigrationPlan) -> str:
    return (plan.job.error if plan.job else "") or "Its process was stopped."
