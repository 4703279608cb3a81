"""Actions on migration plans, and on the figures that plans are made with."""

from collections.abc import Mapping
from typing import Any

from django.db import transaction
from django.utils import timezone

from preservation.accounts.permissions import Ability
from preservation.actions.caller import Caller, StartedJob, action
from preservation.catalogue.events import SOFTWARE
from preservation.catalogue.models import MigrationPlan, PlanningFigure, PlanState
from preservation.jobs.queue import submit
from preservation.planning.migration import control
from preservation.planning.migration.control import HALTED, UNDER_WAY
from preservation.planning.migration.figures import figure_named
from preservation.planning.migration.proposal import require_plannable
from preservation.planning.migration.results import PlanMade
from preservation.planning.migration.tasks import PLAN_JOB, look_up_names


@action(Ability.OPERATE)
def plan_migration(caller: Caller, /, **question: Any) -> StartedJob[PlanMade]:
    """Start the job that makes a plan. It takes `propose`'s arguments, with names for rows."""
    require_plannable(**look_up_names(**question))
    return caller.start(PLAN_JOB, PlanMade, **question)


@action(Ability.OPERATE)
@transaction.atomic
def approve_plan(caller: Caller, plan: MigrationPlan) -> None:
    """Have a worker carry the plan out. A second click starts nothing."""
    if control.refresh_state(plan) not in UNDER_WAY:
        control.require_state(plan, PlanState.PROPOSED, to="approved")
        control.start_plan(plan, submit, caller.user)


@action(Ability.OPERATE)
@transaction.atomic
def resume_plan(caller: Caller, plan: MigrationPlan) -> None:
    if control.refresh_state(plan) not in UNDER_WAY:
        control.require_state(plan, *HALTED, to="resumed")
        control.start_plan(plan, submit, caller.user)


@action(Ability.OPERATE)
@transaction.atomic
def pause_plan(caller: Caller, plan: MigrationPlan) -> None:
    control.refresh_state(plan)
    control.require_state(plan, *UNDER_WAY, *HALTED, to="paused")
    control.stop_plan(plan, PlanState.PAUSED, caller.user.username if caller.user else SOFTWARE)


@action(Ability.OPERATE)
@transaction.atomic
def cancel_plan(caller: Caller, plan: MigrationPlan) -> None:
    """Stop the plan for good. What has moved stays, as do the site's new generation and layout."""
    if control.refresh_state(plan) != PlanState.CANCELLED:
        control.require_state(plan, PlanState.PROPOSED, *UNDER_WAY, *HALTED, to="cancelled")
        plan.ended_at = timezone.now()
        control.stop_plan(
            plan, PlanState.CANCELLED, caller.user.username if caller.user else SOFTWARE
        )


@action(Ability.OPERATE)
@transaction.atomic
def change_figures(caller: Caller, changes: Mapping[str, object]) -> None:
    """Change all the named figures, or none. One that is None or blank goes back to its default."""
    for name, given in changes.items():
        figure = figure_named(name)
        if given is None or not str(given).strip():
            PlanningFigure.objects.filter(name=figure.name).delete()
        else:
            PlanningFigure(figure.name, figure.parse(given)).save()
