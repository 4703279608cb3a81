"""The routes that list and show packages, in the same form as `strongroom show`."""

from typing import Any
from uuid import UUID

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from preservation.access.summaries import PackageSummary, summarise_package, summarise_packages
from preservation.accounts.permissions import Ability, needs, packages_for
from preservation.api.filtering import query_of
from preservation.api.permissions import caller
from preservation.api.results import serializer_for
from preservation.api.views import RowsView, queried
from preservation.catalogue.models import Package
from preservation.filters.packages import PackageFilter, PackageList
from preservation.results import as_data


class SearchSerializer(serializers.Serializer[Any]):
    """The filters of the package list. Text may be blank."""

    def get_fields(self) -> Any:
        fields = query_of(PackageFilter)().get_fields()
        for field in fields.values():
            if isinstance(field, serializers.CharField):
                field.allow_blank = True
        return fields


class PackageView(RowsView[Any]):
    """The base of the routes that act on one of the caller's packages."""

    queryset = Package.objects.none()  # the schema takes the model from this
    serializer_class = serializer_for(PackageSummary)
    rows_for = packages_for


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
