"""Each report, as pages of JSON and as one CSV file."""

from typing import Any

from django.http import HttpResponseBase
from django.urls import URLPattern, path
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.generics import GenericAPIView
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from preservation.accounts.permissions import Ability, needs
from preservation.api.permissions import caller
from preservation.api.views import NotJson, queried
from preservation.catalogue.models import Family, Outcome, PackageState
from preservation.http.responses import csv_response
from preservation.reports.dashboard import ArchiveState, dashboard
from preservation.reports.definitions import REPORTS
from preservation.reports.ndsa import EvidenceStatus
from preservation.reports.tables import Column, Filters, Report


class _FamilyName(serializers.CharField):
    def run_validation(self, *args: Any, **kwargs: Any) -> Any:
        name = super().run_validation(*args, **kwargs)
        if family := Family.objects.filter(name=name).first():
            return family
        raise serializers.ValidationError("There is no family of that name.")


_FILTERS = {
    "family": _FamilyName(required=False),
    "state": serializers.ChoiceField(PackageState.values, required=False),
    "outcome": serializers.ChoiceField(Outcome.values, required=False),
    "status": serializers.ChoiceField([status.value for status in EvidenceStatus], required=False),
    "since": serializers.DateField(required=False, help_text="The first day, in UTC."),
    "until": serializers.DateField(required=False, help_text="The last day, in UTC."),
}


def _field(column: Column) -> object:
    if column.kind in ("number", "size"):
        return serializers.IntegerField()
    if column.kind == "time":
        return serializers.DateTimeField(allow_null=True)
    return serializers.CharField(allow_blank=True)


def _routes(report: Report) -> list[URLPattern]:
    name, base = report.name, (serializers.Serializer,)
    row = type(f"{name.title()}Row", base, {each.key: _field(each) for each in report.columns})
    query = type(f"{name.title()}Query", base, {key: _FILTERS[key] for key in report.filters})
    described: dict[str, Any] = {"description": report.about, "parameters": [query]}

    def filters(request: Request) -> Filters:
        return Filters(**queried(query, request))

    class Rows(GenericAPIView[Any]):
        @needs(Ability.OVERSEE)
        @extend_schema(f"reports_{name}", responses=row(many=True), **described)
        def get(self, request: Request) -> Response:
            page = self.paginate_queryset(report.source(filters(request)))
            return self.get_paginated_response(row(report.rows(page or []), many=True).data)

    class Csv(NotJson):
        @needs(Ability.OVERSEE)
        @extend_schema(f"reports_{name}_csv", responses={(200, "text/csv"): str}, **described)
        def get(self, request: Request) -> HttpResponseBase:
            return csv_response(report, filters(request), marked=False)

    return [
        path(f"reports/{name}/", Rows.as_view(), name=f"report-{name}"),
        path(f"reports/{name}.csv", Csv.as_view(), name=f"report-{name}-csv"),
    ]


routes = [route for report in REPORTS.values() for route in _routes(report)]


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
    verdict = serializers.ChoiceField([verdict.value for verdict in ArchiveState])
    holdings = HoldingsSerializer()
    to_do = ToDoSerializer(many=True)
    sites = SiteStandingSerializer(many=True)
    shared_disks = serializers.ListField(
        child=serializers.ListField(child=serializers.CharField()),
        help_text="Each group of sites that share one disk.",
    )


class DashboardView(APIView):
    @needs(Ability.READ)
    @extend_schema(responses=DashboardSerializer)
    def get(self, request: Request) -> Response:
        """Whether everything is safe, and what needs you. A depositor is told of no sites."""
        return Response(DashboardSerializer(dashboard(caller(request))).data)
