"""The jobs that make a plan and carry one out. Their state is in the catalogue, so they resume."""

from collections.abc import Mapping
from typing import Any

from django.utils import timezone

from preservation.catalogue.models import MigrationPlan, PlanState, StepState
from preservation.errors import Unfinished
from preservation.jobs.registry import handles, periodic
from preservation.jobs.run import Interrupted, Run
from preservation.planning.migration.blanks_and_drives import supply, supply_at_start
from preservation.planning.migration.control import MIGRATE_JOB, UNDER_WAY, refresh_state
from preservation.planning.migration.move_copies import Mover
from preservation.planning.migration.outcomes import store_outcomes, work_done
from preservation.planning.migration.proposal import propose
from preservation.planning.migration.results import PlanMade
from preservation.planning.migration.summaries import plan_made
from preservation.results import as_data
from preservation.storage.drives.mounting import DriveUse, drive_use
from preservation.storage.ledger.blank_stock import blanks_at
from preservation.storage.ledger.lookups import site_named
from preservation.storage.ledger.purchase_batches import batch_named
from preservation.storage.policy.layout_changes import drop_fulfilled
from preservation.storage.writing.sets import NoBlankCartridge

PLAN_JOB = "plan migration"


@handles(PLAN_JOB)
def make_plan(run: Run, **question: Any) -> PlanMade:
    """Make a plan. It takes the job's id, so that a second attempt makes no second plan."""
    run.step("Rehearsing the migration")
    plan = MigrationPlan.objects.filter(pk=run.job.pk).first() or propose(
        **look_up_names(**question), agent=run.agent, id=run.job.pk
    )
    return plan_made(plan)


def look_up_names(site: str, batch: str = "", **others: Any) -> Mapping[str, Any]:
    """Return the job's arguments, with the site and the batch in place of their names."""
    return {"site": site_named(site), "batch": batch_named(batch) if batch else None, **others}


@handles(MIGRATE_JOB, at_site=True)
def migrate(run: Run, site: str, plan: str) -> DriveUse:
    ours = MigrationPlan.objects.filter(pk=plan, job=run.job)
    if not ours.filter(state__in=(*UNDER_WAY, PlanState.DONE)).update(state=PlanState.RUNNING):
        raise Interrupted("The plan was stopped, or has passed to another job.")
    found = ours.select_related("site").get()
    run.drive_budget = found.drives
    if problems := _move_all(run, found):
        raise Unfinished(" ".join(problems))
    drop_fulfilled(found.site)
    use = drive_use(run)
    outcome = as_data(work_done(found, use.mounts))
    ours.update(state=PlanState.DONE, ended_at=timezone.now(), outcome=outcome)
    return use


@periodic
def watch_migrations() -> None:
    for plan in MigrationPlan.objects.filter(state__in=UNDER_WAY):
        refresh_state(plan)
    store_outcomes()


def _move_all(run: Run, plan: MigrationPlan) -> list[str]:
    """Move everything, and get more blanks if they run out, as after a kill or a failed blank."""
    if not plan.steps.exclude(state=StepState.WAITING).exists():
        supply_at_start(run, plan)
    while True:
        try:
            return Mover(run, plan).carry_out()
        except NoBlankCartridge as shortage:
            supply(run, plan, blanks_at(plan.site).count() + shortage.short_by)
