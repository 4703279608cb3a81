"""Starts and stops a plan's job, and keeps the plan's state true."""

from collections.abc import Callable
from datetime import timedelta

from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from preservation.catalogue import events, times
from preservation.catalogue.models import ACTIVE, Job, MigrationPlan, PlanState, User
from preservation.errors import Rejected
from preservation.jobs.control import mark_cancelled
from preservation.jobs.dead_workers import is_held
from preservation.jobs.queue import reserve
from preservation.jobs.run import Watcher
from preservation.jobs.runner import execute, result_of
from preservation.storage.ledger.stale_catalogue import require_current

MIGRATE_JOB = "migrate"
UNDER_WAY = (PlanState.APPROVED, PlanState.RUNNING)
HALTED = (PlanState.PAUSED, PlanState.STALLED)


def carry_out(plan: MigrationPlan, watcher: Watcher | None = None) -> None:
    """Approve or resume the plan, and run it in this process. If it stops, raise the cause."""
    with transaction.atomic():
        refresh_state(plan)
        if plan.state == PlanState.DONE:
            return
        require_state(plan, PlanState.PROPOSED, *HALTED, *UNDER_WAY, to="run")
        job = start_plan(plan, reserve, None)
    execute(job, watcher)
    refresh_state(plan)
    if plan.state in (PlanState.PAUSED, PlanState.CANCELLED):
        job.error = f"The plan was {plan.state} by {job.cancelled_by}. Every package is safe."
    if plan.state != PlanState.DONE:
        result_of(job)


def state_of(plan: MigrationPlan) -> str:
    """Return the plan's true state, which its row lacks if the job failed or was killed."""
    job = plan.job
    if plan.state not in UNDER_WAY:
        return plan.state
    if job and job.cancelled_at:
        return PlanState.PAUSED
    if job and job.state in ACTIVE and (is_held(job) or not job.foreground):
        return plan.state
    return PlanState.STALLED


@transaction.atomic
def refresh_state(plan: MigrationPlan) -> str:
    """Reload the plan, store its true state, and return that."""
    plan.refresh_from_db()
    if (state := state_of(plan)) != plan.state:
        plan.state = state
        plan.save(update_fields=["state"])
    return state


def require_state(plan: MigrationPlan, *states: PlanState, to: str) -> None:
    if plan.state not in states:
        raise Rejected(f"The plan is {plan.state}, so it cannot be {to}.")


def require_startable(plan: MigrationPlan) -> None:
    require_current("A migration")
    _require_free_site(plan)
    _require_not_superseded(plan)
    if plan.job and is_held(plan.job):
        doing = "still stopping. Try again in a moment" if plan.job.stopping else "running now"
        raise Rejected(f"The plan is {doing}.")


def start_plan(plan: MigrationPlan, make_job: Callable[..., Job], user: User | None) -> Job:
    """Give the plan a new job, made by `submit` or `reserve`, in place of any earlier one."""
    require_startable(plan)
    name = user.username if user else events.SOFTWARE
    if earlier := plan.job:
        mark_cancelled(earlier, name)  # if it waits for a worker, this job takes its place
        plan.earlier_mounts += earlier.progress.get("mounts", 0)
    if not plan.approved_at:
        plan.approved_at, plan.approved_by = timezone.now(), name
    plan.state = PlanState.APPROVED
    plan.job = job = make_job(MIGRATE_JOB, owner=user, site=plan.site.name, plan=str(plan.id))
    plan.save()
    return job


def stop_plan(plan: MigrationPlan, state: PlanState, by: str) -> None:
    plan.state = state
    plan.save(update_fields=["state", "ended_at"])
    if plan.job:
        mark_cancelled(plan.job, by)


def _require_free_site(plan: MigrationPlan) -> None:
    for other in plan.site.migration_plans.filter(state__in=UNDER_WAY).exclude(pk=plan.pk):
        if state_of(other) in UNDER_WAY:
            raise Rejected(f"The plan {other} is under way at {plan.site}. Wait, or pause it.")


def _require_not_superseded(plan: MigrationPlan) -> None:
    """Refuse a plan that would undo a later plan's change of generation or layout."""
    since = plan.approved_at or plan.created_at
    dated = since + timedelta.resolution, times.horizon()
    later = plan.site.migration_plans.filter(
        Q(job__sequence__gt=(plan.job or plan).sequence)
        | Q(approved_at__range=dated)  # its job may have been forgotten
        | Q(job__ended_at__range=dated)
    )
    for other in later.exclude(pk=plan.pk):
        is_other_layout = plan.layout and other.layout not in ("", plan.layout)
        if plan.site.generation == other.generation != plan.generation or is_other_layout:
            raise Rejected(
                f"The plan is out of date: {other} has since turned {plan.site} to "
                f"{f'{other.generation} {other.layout}'.strip()}. Make a new plan."
            )
