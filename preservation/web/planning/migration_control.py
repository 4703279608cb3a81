"""Approving, pausing, resuming and cancelling a plan from its page."""

from typing import Any
from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST, require_safe
from django_htmx.http import HttpResponseClientRefresh

from preservation.accounts.permissions import Ability, needs
from preservation.catalogue.models import MigrationPlan, PlanState
from preservation.planning.migration import control
from preservation.planning.migration.progress import progress_of
from preservation.web.gate import SignedIn


def control_panel(plan: MigrationPlan) -> dict[str, Any]:
    """The context of planning/migration_control.html."""
    progress = progress_of(plan)
    return {
        "plan": plan,
        "progress": progress,
        "state": PlanState(progress["state"]),
        "under_way": progress["state"] in control.UNDER_WAY,
        "halted": progress["state"] in control.HALTED,
    }


@needs(Ability.OVERSEE)
@require_safe
def progress(request: SignedIn, id: UUID) -> HttpResponse:
    """What the panel polls. When a step or the plan has ended, the page around it is reloaded."""
    panel = control_panel(get_object_or_404(MigrationPlan, id=id))
    done = str(panel["progress"]["steps_done"])
    if not panel["under_way"] or request.GET.get("done", done) != done:
        return HttpResponseClientRefresh()
    return render(request, "planning/migration_progress.html", panel)


@needs(Ability.OPERATE)
@require_POST
def approve(request: SignedIn, id: UUID) -> HttpResponse:
    control.approve(get_object_or_404(MigrationPlan, id=id), request.user)
    return redirect("migration", id)


@needs(Ability.OPERATE)
@require_POST
def pause(request: SignedIn, id: UUID) -> HttpResponse:
    control.pause(get_object_or_404(MigrationPlan, id=id), request.user.username)
    return redirect("migration", id)


@needs(Ability.OPERATE)
@require_POST
def resume(request: SignedIn, id: UUID) -> HttpResponse:
    control.resume(get_object_or_404(MigrationPlan, id=id), request.user)
    return redirect("migration", id)


@needs(Ability.OPERATE)
@require_POST
def cancel(request: SignedIn, id: UUID) -> HttpResponse:
    control.cancel(get_object_or_404(MigrationPlan, id=id), request.user.username)
    return redirect("migration", id)
