"""Each cartridge and drive: its verdict, its trend and its mounts."""

from typing import Any

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from preservation.accounts.permissions import Ability, needs
from preservation.api.health.trends import MountCountsSerializer, TrendSerializer
from preservation.api.health.verdicts import VerdictSerializer
from preservation.api.views import RowsView
from preservation.catalogue.models import Cartridge, Drive, Mount, Subject, Verdict
from preservation.health import concerns
from preservation.health.standings import verdict_on
from preservation.health.trends import newest_first, trend_of


class HealthRecordSerializer(serializers.Serializer[Any]):
    verdict = VerdictSerializer(allow_null=True, help_text="Null until it has been reviewed.")
    next_step = serializers.CharField(allow_blank=True)
    trend = TrendSerializer()


class MountSerializer(MountCountsSerializer):
    cartridge = serializers.CharField()
    drive = serializers.IntegerField(source="drive_id", allow_null=True)
    alerts = serializers.ListField(child=serializers.IntegerField(), help_text="TapeAlert flags.")


class MountFilters(serializers.Serializer[Any]):
    cartridge = serializers.CharField(source="cartridge__barcode", required=False)
    drive = serializers.IntegerField(min_value=1, max_value=2**63 - 1, required=False)
    site = serializers.CharField(source="cartridge__site__name", required=False)


class CartridgeHealth(APIView):
    @needs(Ability.OVERSEE)
    @extend_schema(responses=HealthRecordSerializer)
    def get(self, request: Request, barcode: str) -> Response:
        """A cartridge's verdict, and the trend of its mounts."""
        cartridge = get_object_or_404(Cartridge, barcode=barcode)
        verdict = verdict_on(Subject.CARTRIDGE, barcode)
        return _record(verdict, concerns.of_cartridge(cartridge), cartridge.mount_reports.all())


class DriveHealth(APIView):
    @needs(Ability.OVERSEE)
    @extend_schema(responses=HealthRecordSerializer)
    def get(self, request: Request, id: int) -> Response:
        """A drive's verdict, and the trend of its mounts."""
        drive = get_object_or_404(Drive, id=id)
        verdict = verdict_on(Subject.DRIVE, drive.full_name)
        return _record(verdict, concerns.of_drive(drive, verdict), drive.mounts.all())


class Mounts(RowsView[Mount]):
    queryset = newest_first(Mount.objects.select_related("cartridge"))
    serializer_class = MountSerializer

    @needs(Ability.OVERSEE)
    @extend_schema(parameters=[MountFilters], responses=MountSerializer(many=True))
    def get(self, request: Request) -> Response:
        """What drives reported of each mount, newest first."""
        return self.filtered(MountFilters)


def _record(
    verdict: Verdict | None, concern: concerns.Concern | None, mounts: QuerySet[Mount]
) -> Response:
    next_step = concern.next_step if concern else ""
    verdict = concern.verdict if concern else verdict
    record = {"verdict": verdict, "next_step": next_step, "trend": trend_of(mounts)}
    return Response(HealthRecordSerializer(record).data)
