"""Serializers that are derived from the dataclasses that services return."""

from dataclasses import fields
from functools import cache
from typing import Any

from rest_framework.fields import DateField, DateTimeField, JSONField, URLField, UUIDField
from rest_framework.response import Response
from rest_framework_dataclasses.serializers import DataclassSerializer

from preservation.results import IsoDate, IsoTime, Url, UuidText


class ResultSerializer(DataclassSerializer[Any]):
    """Serializes a dataclass, leaving out each `optional` field that is None."""

    serializer_field_mapping: Any = {
        **DataclassSerializer.serializer_field_mapping,
        UuidText: UUIDField,
        Url: URLField,
        IsoDate: DateField,
        IsoTime: DateTimeField,
    }

    @property
    def serializer_dataclass_field(self) -> type["ResultSerializer"]:
        return ResultSerializer

    def build_union_field(self, field_name: str, type_info: Any, extra_kwargs: Any) -> Any:
        if type_info.base_type == float | str:  # the library's own field would tag the value
            return JSONField, {}
        return super().build_union_field(field_name, type_info, extra_kwargs)

    def get_fields(self) -> Any:
        found = super().get_fields()
        for each in fields(self.dataclass_definition.dataclass_type):
            found[each.name].required = "optional" not in each.metadata  # even if it has a default
        return found

    def to_representation(self, instance: Any) -> Any:
        data = super().to_representation(instance)
        for each in fields(self.dataclass_definition.dataclass_type):
            if "optional" in each.metadata and data.get(each.name) is None:
                data.pop(each.name, None)
        return data


@cache
def serializer_for(kind: type) -> type[ResultSerializer]:
    meta = type("Meta", (), {"dataclass": kind})
    return type(f"{kind.__name__}Serializer", (ResultSerializer,), {"Meta": meta})


def answer(result: object, status: int = 200) -> Response:
    """Return a response whose body is the dataclass."""
    kind: type = type(result)
    return Response(serializer_for(kind)(result).data, status)
