"""What the settings routes have in common."""

from typing import Any

from rest_framework.generics import GenericAPIView
from rest_framework.response import Response
from rest_framework.serializers import Serializer


class SettingsView(GenericAPIView[Any]):
    lookup_field = "id"

    def given(self, form: type[Serializer[Any]]) -> dict[str, Any]:
        return _valid(form(data=self.request.data))

    def asked(self, form: type[Serializer[Any]]) -> dict[str, Any]:
        return _valid(form(data=self.request.query_params))

    def one(self, row: object, status: int = 200) -> Response:
        return Response(self.get_serializer(row).data, status)

    def many(self, rows: Any, shape: type[Serializer[Any]] | None = None) -> Response:
        page = self.paginate_queryset(rows)
        return self.get_paginated_response((shape or self.get_serializer)(page, many=True).data)


def _valid(form: Serializer[Any]) -> dict[str, Any]:
    form.is_valid(raise_exception=True)
    return dict(form.validated_data)
