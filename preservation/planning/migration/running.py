"""The job that carries a plan out. All that it needs is in the catalogue, so another can go on."""

from typing import Any

from django.utils import timezone

from preservation.catalogue.models import MigrationPlan, PlanState, StepState
from preservation.errors import Unfinished
from preservation.jobs.registry import duty, handles
from preservation.jobs.run import Interrupted, Run
from preservation.planning.migration.control import JOB, UNDER_WAY, note_halt
from preservation.planning.migration.moving import Mover
from preservation.planning.migration.supplying import supply, supply_at_start
from preservation.storage.drives.mounting import tally
from preservation.storage.ledger.blank_stock import blanks_at
from preservation.storage.policy.successions import drop_fulfilled
from preservation.storage.writing.sets import NoBlankCartridge


@handles(JOB, at_site=True)
def migrate(run: Run, site: str, plan: str) -> dict[str, Any]:
    ours = MigrationPlan.objects.filter(pk=plan, job=run.job)
    if not ours.filter(state__in=(*UNDER_WAY, PlanState.DONE)).update(state=PlanState.RUNNING):
        raise Interrupted("The plan was stopped, or has passed to another job.")
    found = ours.select_related("site").get()
    run.drive_budget = found.drives
    if problems := _move_all(run, found):
        raise Unfinished(" ".join(problems))
    drop_fulfilled(found.site)
    ours.update(state=PlanState.DONE, ended_at=timezone.now())
    return tally(run)


@duty
def watch_migrations() -> None:
    for plan in MigrationPlan.objects.filter(state__in=UNDER_WAY):
        note_halt(plan)


def _move_all(run: Run, plan: MigrationPlan) -> list[str]:
    """Blanks can run out though the plan was right: a kill leaves dead space, and blanks fail."""
    if not plan.steps.exclude(state=StepState.WAITING).exists():
        supply_at_start(run, plan)
    while True:
        try:
            return Mover(run, plan).carry_out()
        except NoBlankCartridge as shortage:
            supply(run, plan, blanks_at(plan.site).count() + shortage.short_by)
