"""Lists that are narrowed by query parameters, and requests that carry a small JSON body."""

from typing import Any, TypeVar

from django.db.models import Model, QuerySet
from rest_framework.generics import GenericAPIView
from rest_framework.response import Response
from rest_framework.serializers import Serializer

Row = TypeVar("Row", bound=Model)


def checked(form: type[Serializer[Any]], given: Any) -> dict[str, Any]:
    serializer = form(data=given)
    serializer.is_valid(raise_exception=True)
    return dict(serializer.validated_data)


class Narrowed(GenericAPIView[Row]):
    def asked(self, filters: type[Serializer[Any]]) -> dict[str, Any]:
        """Each filter that was given, under its `source`, which is its lookup."""
        return checked(filters, self.request.query_params.dict())

    def listing(self, rows: QuerySet[Row] | list[Any]) -> Response:
        page = self.paginate_queryset(rows)
        return self.get_paginated_response(self.get_serializer(page, many=True).data)

    def one(self) -> Response:
        return Response(self.get_serializer(self.get_object()).data)
