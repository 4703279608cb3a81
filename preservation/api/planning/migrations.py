"""Migration plans, and the figures that they are made with."""

from typing import Any
from uuid import UUID

from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from preservation.accounts.permissions import Ability, needs
from preservation.api.fields import texts
from preservation.api.jobs import JobSerializer, accepted
from preservation.api.permissions import caller
from preservation.api.views import RowsView, checked
from preservation.catalogue.models import MigrationPlan
from preservation.planning.migration import control
from preservation.planning.migration.figures import Figures, set_figures
from preservation.planning.migration.progress import progress_of
from preservation.planning.migration.summaries import plan_outline, plan_summary
from preservation.planning.migration.tasks import ask_for_plan


class ProposalSerializer(serializers.Serializer[Any]):
    site = serializers.CharField()
    generation = serializers.CharField(required=False, help_text="By default, what it writes now.")
    layout = serializers.CharField(required=False, help_text="A new one, like `stripe:4+2`.")
    drives = serializers.IntegerField(required=False, help_text="The most to hold at a site.")
    everything = serializers.BooleanField(default=False, help_text="Even what has no reason to.")
    batch = serializers.CharField(required=False, help_text="Move only this batch.")
    cartridges = texts(required=False, allow_empty=False, help_text="Only these.")


class MigrationWorkSerializer(serializers.Serializer[Any]):
    state = serializers.CharField()
    packages = serializers.IntegerField()
    bytes = serializers.IntegerField()
    cartridges_in = serializers.IntegerField(help_text="Old ones that are emptied.")
    cartridges_out = serializers.IntegerField(help_text="Blanks that are taken.")
    mounts = serializers.IntegerField(help_text="At all sites together.")
    drive_hours = serializers.FloatField()


class MigrationReasonSerializer(serializers.Serializer[Any]):
    kind = serializers.CharField(
        help_text="`health`, `generation`, `age`, `layout`, `sparseness` or `request`."
    )
    sentence = serializers.CharField()


class MigrationStepSerializer(MigrationWorkSerializer):
    number = serializers.IntegerField()
    set = serializers.UUIDField()
    family = serializers.CharField(allow_null=True)
    copy = serializers.CharField(help_text="As it is now, like `remote:stripe:8+2`.")
    cartridges = texts()
    reasons = MigrationReasonSerializer(many=True)
    source = serializers.CharField(  # type: ignore[assignment]
        allow_null=True, help_text="The site that is read first."
    )


class MigrationCostSerializer(serializers.Serializer[Any]):
    currency = serializers.CharField()
    cartridges = serializers.FloatField()
    drives = serializers.FloatField()
    drive_time = serializers.FloatField()
    total = serializers.FloatField()
    slots_saved_a_year = serializers.FloatField(help_text="Not taken off the total.")
    placeholders = texts(help_text="Prices in it that nobody has set.")


class MigrationOutlineSerializer(MigrationWorkSerializer):
    id = serializers.UUIDField()
    site = serializers.CharField()
    generation = serializers.CharField()
    layout = serializers.CharField(allow_null=True)
    batch = serializers.CharField(allow_null=True)
    created_at = serializers.DateTimeField()
    created_by = serializers.CharField()
    drives = serializers.IntegerField()
    blanks_to_buy = serializers.IntegerField()
    drives_needed = serializers.IntegerField(help_text="To write the new cartridges.")
    drives_to_buy = serializers.IntegerField()
    slots_freed = serializers.IntegerField(help_text="Negative if it takes more than it frees.")
    days = serializers.FloatField()
    cost = MigrationCostSerializer()
    warnings = texts()
    assumptions = texts()


class MigrationPlanSerializer(MigrationOutlineSerializer):
    steps = MigrationStepSerializer(many=True)


class PlanningFigureSerializer(serializers.Serializer[Any]):
    name = serializers.CharField()
    about = serializers.CharField()
    value = serializers.JSONField()
    default = serializers.JSONField()
    edited = serializers.BooleanField()
    placeholder = serializers.BooleanField(help_text="It is a price that nobody has set.")


class PlanningFiguresSerializer(serializers.Serializer[Any]):
    figures = PlanningFigureSerializer(many=True)


class FigureChangesSerializer(serializers.Serializer[Any]):
    figures = serializers.DictField(
        child=serializers.CharField(allow_null=True, allow_blank=True),
        help_text="Values by name. Null puts a default back.",
    )


class Plans(RowsView[MigrationPlan]):
    queryset = MigrationPlan.objects.select_related("site", "batch")
    serializer_class = MigrationOutlineSerializer

    @needs(Ability.OVERSEE)
    @extend_schema(
        operation_id="planning_migrations_list", responses=MigrationOutlineSerializer(many=True)
    )
    def get(self, request: Request) -> Response:
        """Every plan, the newest first."""
        return self.listing([plan_outline(plan) for plan in self.get_queryset()])

    @needs(Ability.OPERATE)
    @extend_schema(request=ProposalSerializer, responses={202: JobSerializer})
    def post(self, request: Request) -> Response:
        """Make a plan. The job's `result` names the `plan`. Nothing moves until it is approved."""
        asked = checked(ProposalSerializer, request.data)
        return accepted(ask_for_plan(caller(request), **asked))


class OnePlan(APIView):
    @needs(Ability.OVERSEE)
    @extend_schema(responses=MigrationPlanSerializer)
    def get(self, request: Request, id: UUID) -> Response:
        """A plan, with its steps in order."""
        plan = get_object_or_404(MigrationPlan, id=id)
        return Response(MigrationPlanSerializer(plan_summary(plan)).data)


class PlanningFigures(APIView):
    @needs(Ability.OVERSEE)
    @extend_schema(responses=PlanningFiguresSerializer)
    def get(self, request: Request) -> Response:
        """The prices and media figures that plans are made with."""
        return Response({"figures": Figures().listed()})

    @needs(Ability.OPERATE)
    @extend_schema(request=FigureChangesSerializer, responses=PlanningFiguresSerializer)
    def put(self, request: Request) -> Response:
        """Change those that are named: all of them, or none."""
        set_figures(checked(FigureChangesSerializer, request.data)["figures"])
        return self.get(request)


class MigrationProgressSerializer(serializers.Serializer[Any]):
    id = serializers.UUIDField()
    state = serializers.CharField(
        help_text="`proposed`, `approved`, `running`, `paused`, `stalled`, `cancelled` or `done`."
    )
    job = serializers.UUIDField(allow_null=True, help_text="The latest to have run it.")
    approved_by = serializers.CharField()
    approved_at = serializers.DateTimeField(allow_null=True)
    ended_at = serializers.DateTimeField(allow_null=True)
    steps = serializers.IntegerField()
    steps_done = serializers.IntegerField()
    bytes = serializers.IntegerField()
    bytes_moved = serializers.IntegerField()
    mounts = serializers.IntegerField(help_text="So far, at all sites together.")
    new_cartridges = texts()
    retired = texts()
    waiting_for = texts(help_text="What the operator is asked to do.")
    obstacle = serializers.CharField(help_text="Why it has stalled.")


class _PlanView(RowsView[MigrationPlan]):
    queryset = MigrationPlan.objects.all()
    serializer_class = MigrationProgressSerializer


class PlanProgress(_PlanView):
    @needs(Ability.OVERSEE)
    def get(self, request: Request, id: UUID) -> Response:
        """How far a plan has got."""
        return self.one(progress_of(self.get_object()))


class ApprovePlan(_PlanView):
    @needs(Ability.OPERATE)
    @extend_schema(request=None, responses={202: MigrationProgressSerializer})
    def post(self, request: Request, id: UUID) -> Response:
        """Have a worker carry the plan out."""
        control.approve(plan := self.get_object(), caller(request))
        return self.one(progress_of(plan), status.HTTP_202_ACCEPTED)


class PausePlan(_PlanView):
    @needs(Ability.OPERATE)
    @extend_schema(request=None)
    def post(self, request: Request, id: UUID) -> Response:
        """Stop it, and free its drives, until it is resumed."""
        control.pause(plan := self.get_object(), caller(request).username)
        return self.one(progress_of(plan))


class ResumePlan(_PlanView):
    @needs(Ability.OPERATE)
    @extend_schema(request=None, responses={202: MigrationProgressSerializer})
    def post(self, request: Request, id: UUID) -> Response:
        """Go on with a plan that is paused or has stalled."""
        control.resume(plan := self.get_object(), caller(request))
        return self.one(progress_of(plan), status.HTTP_202_ACCEPTED)


class CancelPlan(_PlanView):
    @needs(Ability.OPERATE)
    @extend_schema(request=None)
    def post(self, request: Request, id: UUID) -> Response:
        """Stop it for good. What has moved stays moved."""
        control.cancel(plan := self.get_object(), caller(request).username)
        return self.one(progress_of(plan))
