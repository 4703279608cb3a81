"""Approving, pausing, resuming and cancelling a migration plan, and how far it has got."""

from typing import Any
from uuid import UUID

from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from preservation.access.permissions import Ability, needs
from preservation.api.permissions import caller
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
    new_cartridges = serializers.ListField(child=serializers.CharField())
    retired = serializers.ListField(child=serializers.CharField())
    waiting_for = serializers.ListField(
        child=serializers.CharField(), help_text="What the operator is asked to do."
    )
    obstacle = serializers.CharField(help_text="Why it has stalled.")


def _answer(plan: MigrationPlan, code: int = status.HTTP_200_OK) -> Response:
    return Response(MigrationProgressSerializer(progress_of(plan)).data, code)


class Progress(APIView):
    @needs(Ability.OVERSEE)
    @extend_schema(responses=MigrationProgressSerializer)
    def get(self, request: Request, id: UUID) -> Response:
        """How far a plan has got."""
        return _answer(get_object_or_404(MigrationPlan, id=id))


class Approve(APIView):
    @needs(Ability.OPERATE)
    @extend_schema(request=None, responses={202: MigrationProgressSerializer})
    def post(self, request: Request, id: UUID) -> Response:
        """Have a worker carry the plan out."""
        control.approve(plan := get_object_or_404(MigrationPlan, id=id), caller(request))
        return _answer(plan, status.HTTP_202_ACCEPTED)


class Pause(APIView):
    @needs(Ability.OPERATE)
    @extend_schema(request=None, responses=MigrationProgressSerializer)
    def post(self, request: Request, id: UUID) -> Response:
        """Stop it, and free its drives, until it is resumed."""
        control.pause(plan := get_object_or_404(MigrationPlan, id=id), caller(request).username)
        return _answer(plan)


class Resume(APIView):
    @needs(Ability.OPERATE)
    @extend_schema(request=None, responses={202: MigrationProgressSerializer})
    def post(self, request: Request, id: UUID) -> Response:
        """Go on with a plan that is paused or has stalled."""
        control.resume(plan := get_object_or_404(MigrationPlan, id=id), caller(request))
        return _answer(plan, status.HTTP_202_ACCEPTED)


class Cancel(APIView):
    @needs(Ability.OPERATE)
    @extend_schema(request=None, responses=MigrationProgressSerializer)
    def post(self, request: Request, id: UUID) -> Response:
        """Stop it for good. What has moved stays moved."""
        control.cancel(plan := get_object_or_404(MigrationPlan, id=id), caller(request).username)
        return _answer(plan)
