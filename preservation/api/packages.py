"""The holdings. A package is given just as `strongroom show` gives it."""

from typing import Any
from uuid import UUID

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from preservation.access.package_list import PackageList
from preservation.access.summaries import (
    PackageSummary,
    summarise_package,
    summarise_packages,
)
from preservation.accounts.permissions import Ability, needs, packages_for
from preservation.api.permissions import caller
from preservation.api.results import serializer_for
from preservation.api.views import RowsView, queried
from preservation.catalogue.models import Package, PackageState
from preservation.results import as_data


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
    serializer_class = serializer_for(PackageSummary)

    def get_queryset(self) -> QuerySet[Package]:
        return packages_for(caller(self.request))


class Packages(PackageView):
    @needs(Ability.READ)
    @extend_schema(
        operation_id="packages_list",
        parameters=[SearchSerializer],
        responses=serializer_for(PackageSummary)(many=True),
    )
    def get(self, request: Request) -> Response:
        """The packages of your families, oldest first; or with `q`, best match first."""
        filters = queried(SearchSerializer, request)
        found: Any = PackageList(caller(request), **filters)  # a paginator only counts and slices
        page = self.paginate_queryset(found)
        return self.get_paginated_response(as_data(summarise_packages(page or [])))


class OnePackage(PackageView):
    @needs(Ability.READ)
    def get(self, request: Request, id: UUID) -> Response:
        """A package's description, its copies and its history."""
        return Response(as_data(summarise_package(self.get_object())))
