"""Approving, pausing, resuming and cancelling a migration plan, and how far it has got."""

from typing import Any
from uuid import UUID

from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status
from rest_framework.request import Request
from rest_framework.response import Response

from preservation.accounts.permissions import Ability, needs
from preservation.api.fields import texts
from preservation.api.permissions import caller
from preservation.api.views import RowsView
from preservation.catalogue.models import MigrationPlan
from preservation.planning.migration import control
from preservation.planning.migration.progress import progress_of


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


class Progress(_PlanView):
    @needs(Ability.OVERSEE)
    def get(self, request: Request, id: UUID) -> Response:
        """How far a plan has got."""
        return self.one(progress_of(self.get_object()))


class Approve(_PlanView):
    @needs(Ability.OPERATE)
    @extend_schema(request=None, responses={202: MigrationProgressSerializer})
    def post(self, request: Request, id: UUID) -> Response:
        """Have a worker carry the plan out."""
        control.approve(plan := self.get_object(), caller(request))
        return self.one(progress_of(plan), status.HTTP_202_ACCEPTED)


class Pause(_PlanView):
    @needs(Ability.OPERATE)
    @extend_schema(request=None)
    def post(self, request: Request, id: UUID) -> Response:
        """Stop it, and free its drives, until it is resumed."""
        control.pause(plan := self.get_object(), caller(request).username)
        return self.one(progress_of(plan))


class Resume(_PlanView):
    @needs(Ability.OPERATE)
    @extend_schema(request=None, responses={202: MigrationProgressSerializer})
    def post(self, request: Request, id: UUID) -> Response:
        """Go on with a plan that is paused or has stalled."""
        control.resume(plan := self.get_object(), caller(request))
        return self.one(progress_of(plan), status.HTTP_202_ACCEPTED)


class Cancel(_PlanView):
    @needs(Ability.OPERATE)
    @extend_schema(request=None)
    def post(self, request: Request, id: UUID) -> Response:
        """Stop it for good. What has moved stays moved."""
        control.cancel(plan := self.get_object(), caller(request).username)
        return self.one(progress_of(plan))
