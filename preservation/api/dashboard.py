"""The dashboard's figures."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from preservation.accounts.permissions import Ability, needs
from preservation.api.permissions import caller
from preservation.reports.dashboard import Verdict, dashboard


class HoldingsSerializer(serializers.Serializer[Any]):
    packages = serializers.IntegerField(help_text="Deleted ones are not counted.")
    files = serializers.IntegerField()
    bytes = serializers.IntegerField()
    preserved = serializers.IntegerField()
    staged = serializers.IntegerField()
    degraded = serializers.IntegerField()
    lost = serializers.IntegerField()
    awaiting_parity = serializers.IntegerField(help_text="With a copy on tape but no parity yet.")


class ToDoSerializer(serializers.Serializer[Any]):
    kind = serializers.CharField(help_text="`request`, `alert`, `disk`, `deletion` or `rejection`.")
    level = serializers.CharField(help_text="`critical`, `warning` or `notice`.")
    title = serializers.CharField()
    advice = serializers.CharField(allow_blank=True)


class SiteStandingSerializer(serializers.Serializer[Any]):
    name = serializers.CharField()
    offline = serializers.BooleanField()
    used = serializers.IntegerField()
    capacity = serializers.IntegerField()
    blanks = serializers.IntegerField(help_text="Those that a write can use.")
    unusable_blanks = serializers.IntegerField(
        help_text="Suspect, or of a generation that it does not write."
    )
    disk_free = serializers.IntegerField(allow_null=True, help_text="Beneath a virtual library.")
    sets = serializers.IntegerField()
    sets_in_time = serializers.IntegerField(help_text="Read within their audit interval.")
    sets_damaged = serializers.IntegerField(help_text="With a missing or damaged cartridge.")
    sets_covered = serializers.IntegerField(help_text="Read in time, and not damaged.")
    next_deadline = serializers.DateTimeField(allow_null=True)
    last_audit = serializers.DateTimeField(allow_null=True)


class DashboardSerializer(serializers.Serializer[Any]):
    verdict = serializers.ChoiceField([verdict.value for verdict in Verdict])
    holdings = HoldingsSerializer()
    to_do = ToDoSerializer(many=True)
    sites = SiteStandingSerializer(many=True)
    shared_disks = serializers.ListField(
        child=serializers.ListField(child=serializers.CharField()),
        help_text="Each group of sites that share one disk.",
    )


class Dashboard(APIView):
    @needs(Ability.READ)
    @extend_schema(responses=DashboardSerializer)
    def get(self, request: Request) -> Response:
        """Whether everything is safe, and what needs you. A depositor is told of no sites."""
        return Response(DashboardSerializer(dashboard(caller(request))).data)
