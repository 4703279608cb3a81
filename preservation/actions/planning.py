"""Actions on simulations, the watch list of formats, migration plans and their figures."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from django.db import transaction
from django.utils import timezone

from preservation.accounts.permissions import Ability, Forbidden
from preservation.actions.caller import Caller, StartedJob, Warned, action
from preservation.catalogue import models
from preservation.errors import WrongUsage
from preservation.jobs.queue import submit
from preservation.parity.scheme import Scheme
from preservation.planning.formats.watch_list import (
    LONGEST_TEXT,
    NotWatched,
    WatchEntry,
    last_entry,
    parse_puid,
    starting_list,
    watch_list,
)
from preservation.planning.migration import control
from preservation.planning.migration.control import HALTED, UNDER_WAY
from preservation.planning.migration.effects import changed_policies, plan_lowerings
from preservation.planning.migration.figures import figure_named
from preservation.planning.migration.outcomes import store_outcomes
from preservation.planning.migration.proposal import propose, require_plannable
from preservation.planning.migration.results import PlanMade
from preservation.planning.migration.summaries import plan_made
from preservation.planning.migration.tasks import PLAN_JOB, look_up_names
from preservation.planning.what_ifs.declaration import WhatIf


@action(Ability.OPERATE)
def start_simulation(caller: Caller, /, what_if: WhatIf[Any], **given: Any) -> StartedJob[Any]:
    """Start the job that answers a slow what-if. Bad inputs are refused at once."""
    what_if.check(**what_if.parse(given))
    stored = {name: str(each) if isinstance(each, Scheme) else each for name, each in given.items()}
    return StartedJob(submit(what_if.job, owner=caller.user, **stored), what_if.result)


@action(Ability.OVERSEE)
def start_assessment(caller: Caller, /, what_if: WhatIf[Any], **given: Any) -> StartedJob[Any]:
    """Start the job of a what-if that any overseer may ask, unless the same one is under way."""
    what_if.check(**what_if.parse(given))
    return caller.start(what_if.job, what_if.result, **given)


def starter_of(what_if: WhatIf[Any]) -> Callable[..., StartedJob[Any]]:
    """Return the action that starts a what-if's job. Whoever may ask it at once may start that."""
    return start_assessment if what_if.also_at_once else start_simulation


@action(Ability.OPERATE)
@transaction.atomic
def watch_format(
    caller: Caller, puid: str, risk: str, advice: str | None = None, name: str | None = None
) -> WatchEntry:
    """Add a format, or change its entry. What is None stays as it was."""
    puid = parse_puid(puid)
    if risk not in models.Risk.values:
        raise WrongUsage(
            f"There is no risk {risk!r}. Choose from: {', '.join(models.Risk.values)}."
        )
    if before := last_entry(puid):
        advice = before.advice if advice is None else advice
        name = before.name if name is None else name
    entry = {
        "name": _line("name", name or "") or _known_name(puid),
        "risk": risk,
        "advice": _line("advice", advice or ""),
    }
    models.WatchedFormat.objects.update_or_create(puid=puid, defaults=entry)
    return WatchEntry(puid, **entry, own=True)


@action(Ability.OPERATE)
@transaction.atomic
def unwatch_format(caller: Caller, puid: str) -> WatchEntry:
    """Take a format off the list. Its row stays, so that no starting list brings it back."""
    puid = parse_puid(puid)
    if not (entry := watch_list().get(puid)):
        raise NotWatched(puid)
    models.WatchedFormat.objects.update_or_create(puid=puid, defaults={"risk": ""})
    return entry


def _line(what: str, text: str) -> str:
    line = " ".join(text.split())
    if len(line) > LONGEST_TEXT or re.search(r"[\0-\x1f\ud800-\udfff]", line):
        raise WrongUsage(f"Give the {what} in at most {LONGEST_TEXT} printable characters.")
    return line


def _known_name(puid: str) -> str:
    if listed := starting_list().get(puid):
        return listed.name
    # In the index's order, or the database would sort every file of the format.
    held = models.File.objects.filter(puid=puid).order_by("version_id").first()
    return held.format if held else ""


@action(Ability.OPERATE)
def plan_migration(caller: Caller, /, **question: Any) -> StartedJob[PlanMade]:
    """Make a plan from `propose`'s arguments, with the site and the batch given by name."""
    require_plannable(**(found := look_up_names(**question)))
    if question.get("layout"):
        _require_admin_for_layout(caller)
    return caller.run_or_queue(
        PlanMade,
        lambda watcher: plan_made(propose(**found)),
        lambda: submit(PLAN_JOB, owner=caller.user, **question),
    )


def changes_policies(plan: models.MigrationPlan) -> bool:
    """Return whether starting the plan is a change of policies, which only an admin may make.

    Resuming is one only if the site has not been switched yet, or a policy was changed since.
    """
    return bool(changed_policies(plan) if plan.approved_at else plan.layout)


def _require_admin_for_layout(caller: Caller) -> None:
    if not caller.may(Ability.ADMINISTER):
        raise Forbidden("A new layout changes the policies, which only an admin may do.")


@action(Ability.OPERATE)
def accept_plan(caller: Caller, plan: models.MigrationPlan) -> Warned:
    """Check that the caller may start the plan and accepts its effects. It starts nothing."""
    if plan.state in (models.PlanState.DONE, models.PlanState.CANCELLED):
        return Warned(warnings=[])
    if changes_policies(plan):
        _require_admin_for_layout(caller)
    return caller.accept(plan_lowerings(plan))


@action(Ability.OPERATE)
def approve_plan(caller: Caller, plan: models.MigrationPlan) -> Warned:
    """Have a worker carry the plan out. A second click starts nothing."""
    return _start(caller, plan, models.PlanState.PROPOSED, to="approved")


@action(Ability.OPERATE)
def resume_plan(caller: Caller, plan: models.MigrationPlan) -> Warned:
    return _start(caller, plan, *HALTED, to="resumed")


@transaction.atomic
def _start(
    caller: Caller, plan: models.MigrationPlan, *states: models.PlanState, to: str
) -> Warned:
    if control.refresh_state(plan) in UNDER_WAY:
        return Warned(warnings=[])
    control.require_state(plan, *states, to=to)
    warned = accept_plan(caller, plan)
    control.start_plan(plan, submit, caller.user)
    return warned


@action(Ability.OPERATE)
@transaction.atomic
def pause_plan(caller: Caller, plan: models.MigrationPlan) -> None:
    control.refresh_state(plan)
    control.require_state(plan, *UNDER_WAY, *HALTED, to="paused")
    control.stop_plan(plan, models.PlanState.PAUSED, caller.agent)


@action(Ability.OPERATE)
@transaction.atomic
def cancel_plan(caller: Caller, plan: models.MigrationPlan) -> None:
    """Stop the plan for good. What has moved stays, as do the site's new generation and layout."""
    if control.refresh_state(plan) != models.PlanState.CANCELLED:
        control.require_state(plan, models.PlanState.PROPOSED, *UNDER_WAY, *HALTED, to="cancelled")
        plan.ended_at = timezone.now()
        control.stop_plan(plan, models.PlanState.CANCELLED, caller.agent)
        store_outcomes()


@action(Ability.OPERATE)
@transaction.atomic
def change_figures(caller: Caller, changes: Mapping[str, object]) -> None:
    """Change all the named figures, or none. One that is None or blank goes back to its default."""
    for name, given in changes.items():
        figure = figure_named(name)
        if given is None or not str(given).strip():
            models.PlanningFigure.objects.filter(name=figure.name).delete()
        else:
            models.PlanningFigure(figure.name, figure.parse(given)).save()
