"""Lists come a page at a time, as `results` and `next`."""

from typing import Any

from rest_framework import serializers
from rest_framework.pagination import PageNumberPagination
from rest_framework.request import Request

from preservation.api.strictness import check_paging


class _Position(serializers.Serializer[Any]):
    page = serializers.IntegerField(min_value=1, required=False)
    page_size = serializers.IntegerField(min_value=1, required=False)


class Pages(PageNumberPagination):
    """Returns a list a page at a time, as `results` and `next`."""

    page_size_query_param = "page_size"
    page_size_query_description = "Results to a page: 50 by default, and never more than 500."
    max_page_size = 500

    def get_page_size(self, request: Request) -> int | None:
        check_paging(request)
        _Position(data=request.query_params).is_valid(raise_exception=True)
        return super().get_page_size(request)

    def get_schema_operation_parameters(self, view: Any) -> list[Any]:
        parameters = super().get_schema_operation_parameters(view)
        for parameter in parameters:
            parameter["schema"]["minimum"] = 1
        return parameters
