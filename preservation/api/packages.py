"""The holdings. A package is given just as `strongroom show` gives it."""

from typing import Any
from uuid import UUID

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from preservation.access.package_list import PackageList
from preservation.access.summaries import summaries, summary
from preservation.accounts.permissions import Ability, needs, packages_for
from preservation.api.fields import margin_field
from preservation.api.permissions import caller
from preservation.api.views import RowsView, queried
from preservation.catalogue.models import CopyState, EventType, Outcome, Package, PackageState

# These serializers only describe, for the schema, what `summary` returns.


def _texts() -> serializers.ListField:
    return serializers.ListField(child=serializers.CharField())


class CopySerializer(serializers.Serializer[Any]):
    site = serializers.CharField()
    layout = serializers.CharField()
    scheme = serializers.CharField(help_text="Data and parity cartridges, as in `8+2`.")
    version = serializers.IntegerField()
    state = serializers.ChoiceField(CopyState.values)
    margin = margin_field()
    cartridges = _texts()
    missing = _texts()


class EventSerializer(serializers.Serializer[Any]):
    type = serializers.ChoiceField(EventType.values)
    outcome = serializers.ChoiceField(Outcome.values)
    detail = serializers.CharField()
    agent = serializers.CharField()
    at = serializers.DateTimeField()


class VersionSerializer(serializers.Serializer[Any]):
    number = serializers.IntegerField()
    made_as = serializers.IntegerField(help_text="Its number when made. A fork can change that.")
    base = serializers.IntegerField(allow_null=True, help_text="The version whose content it has.")
    title = serializers.CharField()
    size = serializers.IntegerField()
    created_at = serializers.DateTimeField()


class PackageSerializer(serializers.Serializer[Any]):
    id = serializers.UUIDField()
    title = serializers.CharField()
    creators = _texts()
    dates = _texts()
    identifiers = _texts()
    subjects = _texts()
    rights = _texts()
    state = serializers.ChoiceField(PackageState.values)
    family = serializers.CharField()
    files = serializers.IntegerField()
    bytes = serializers.IntegerField()
    created_at = serializers.DateTimeField()
    versions = VersionSerializer(many=True)
    retain_until = serializers.DateField(allow_null=True)
    holds = serializers.ListField(child=serializers.DictField())
    deletions = serializers.ListField(child=serializers.DictField())
    copies = CopySerializer(many=True)
    events = EventSerializer(many=True)


class SearchSerializer(serializers.Serializer[Any]):
    q = serializers.CharField(
        required=False, allow_blank=True, max_length=500, help_text="Words to search for."
    )
    family = serializers.CharField(required=False, allow_blank=True)
    state = serializers.ChoiceField(PackageState.values, required=False)
    since = serializers.DateField(required=False, help_text="Deposited on or after this day, UTC.")
    until = serializers.DateField(required=False, help_text="Deposited on or before this day.")
    file_format = serializers.CharField(
        required=False,
        allow_blank=True,
        max_length=200,
        help_text="A PRONOM id such as `fmt/353`, or part of a format's name.",
    )


class PackageView(RowsView[Any]):
    queryset = Package.objects.none()  # tells the schema the model
    serializer_class = PackageSerializer

    def get_queryset(self) -> QuerySet[Package]:
        return packages_for(caller(self.request))


class Packages(PackageView):
    @needs(Ability.READ)
    @extend_schema(
        operation_id="packages_list",
        parameters=[SearchSerializer],
        responses=PackageSerializer(many=True),
    )
    def get(self, request: Request) -> Response:
        """The packages of your families, oldest first; or with `q`, best match first."""
        filters = queried(SearchSerializer, request)
        found: Any = PackageList(caller(request), **filters)  # a paginator only counts and slices
        page = self.paginate_queryset(found)
        return self.get_paginated_response(summaries(page or []))


class OnePackage(PackageView):
    @needs(Ability.READ)
    def get(self, request: Request, id: UUID) -> Response:
        """A package's description, its copies and its history."""
        return Response(summary(self.get_object()))
