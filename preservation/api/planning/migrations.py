"""The routes of migration plans, and of the figures that they are made with."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any
from uuid import UUID

from django.shortcuts import get_object_or_404
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from preservation.accounts.permissions import Ability, needs
from preservation.actions import planning
from preservation.actions.caller import Caller, Warned
from preservation.api.fields import BARCODES_HELP, texts
from preservation.api.jobs import accepted, starts_job
from preservation.api.results import answer, serializer_for
from preservation.api.views import RowsView, caller_of, checked, endpoint, lists
from preservation.catalogue.models import MigrationPlan
from preservation.planning.migration import results
from preservation.planning.migration.figures import FigureList, Figures
from preservation.planning.migration.summaries import outline_plan, plan_progress, summarise_plan


class ProposalSerializer(serializers.Serializer[Any]):
    site = serializers.CharField()
    generation = serializers.CharField(required=False, help_text="By default, what it writes now.")
    layout = serializers.CharField(required=False, help_text="Like `stripe:4+2`. Admins only.")
    drives = serializers.IntegerField(required=False, help_text="The most to hold at a site.")
    everything = serializers.BooleanField(default=False, help_text="Even what has no reason to.")
    batch = serializers.CharField(required=False, help_text="Move only this batch.")
    cartridges = texts(required=False, allow_empty=False, help_text=f"Only these. {BARCODES_HELP}")


class FigureChangesSerializer(serializers.Serializer[Any]):
    figures = serializers.DictField(
        child=serializers.CharField(allow_null=True, allow_blank=True),
        help_text="Values by name. Null puts a default back.",
    )


class Plans(RowsView[MigrationPlan]):
    queryset = MigrationPlan.objects.select_related("site", "batch")
    serializer_class = serializer_for(results.MigrationOutline)

    @lists(Ability.OVERSEE, "planning_migrations", serializer_class)
    def get(self, request: Request) -> Response:
        """Every plan, the newest first."""
        return self.listing([outline_plan(plan) for plan in self.get_queryset()])

    @starts_job(planning.plan_migration, ProposalSerializer)
    def post(self, request: Request) -> Response:
        """Make a plan. The job's `result` names the `plan`. Nothing moves until it is approved."""
        asked = checked(ProposalSerializer, request.data)
        return accepted(planning.plan_migration(caller_of(request), **asked))


class OnePlan(APIView):
    @endpoint(Ability.OVERSEE, responses=serializer_for(results.MigrationSummary))
    def get(self, request: Request, id: UUID) -> Response:
        """A plan, with its steps in order."""
        return answer(summarise_plan(get_object_or_404(MigrationPlan, id=id)))


class PlanningFigures(APIView):
    @endpoint(Ability.OVERSEE, responses=serializer_for(FigureList))
    def get(self, request: Request) -> Response:
        """The prices and media figures that plans are made with."""
        return answer(FigureList(Figures().values()))

    @endpoint(planning.change_figures, FigureChangesSerializer, serializer_for(FigureList))
    def put(self, request: Request) -> Response:
        """Change the figures that are named: all of them, or none."""
        changes = checked(FigureChangesSerializer, request.data)["figures"]
        planning.change_figures(caller_of(request), changes)
        return self.get(request)


class _PlanView(RowsView[MigrationPlan]):
    queryset = MigrationPlan.objects.all()
    serializer_class = serializer_for(results.MigrationProgress)


class PlanProgress(_PlanView):
    @needs(Ability.OVERSEE)
    def get(self, request: Request, id: UUID) -> Response:
        """How far a plan has got."""
        return self.one(plan_progress(self.get_object()))


@dataclass(frozen=True, kw_only=True)
class SteeredPlan(Warned, results.MigrationProgress):
    """How far a plan has got, after it was started or stopped."""


def _control(act: Callable[[Caller, MigrationPlan], Warned | None], code: int, text: str) -> Any:
    """Return the view that does an action to a plan, and answers with the plan's progress."""

    class ControlPlan(_PlanView):
        @endpoint(act, description=text, body=None, responses={code: serializer_for(SteeredPlan)})
        def post(self, request: Request, id: UUID) -> Response:
            warned = act(caller_of(request), plan := self.get_object())
            warnings = warned.warnings if warned else []
            return answer(SteeredPlan(**vars(plan_progress(plan)), warnings=warnings), code)

    return ControlPlan


ApprovePlan = _control(planning.approve_plan, 202, "Have a worker carry the plan out.")
PausePlan = _control(
    planning.pause_plan, 200, "Stop the plan, and free its drives, until it is resumed."
)
ResumePlan = _control(planning.resume_plan, 202, "Go on with a plan that is paused or has stalled.")
CancelPlan = _control(
    planning.cancel_plan, 200, "Stop the plan for good. What has moved stays moved."
)
