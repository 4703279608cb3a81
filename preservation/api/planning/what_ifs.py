"""Derives a what-if's route, with its parameters and its schema, from its declaration."""

from dataclasses import fields
from functools import cache
from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from preservation.accounts.permissions import Ability, needs
from preservation.actions.planning import starter_of
from preservation.api.fields import SchemeField
from preservation.api.jobs import JobSerializer, accepted
from preservation.api.results import answer, serializer_for
from preservation.api.views import Shape, caller_of, checked, endpoint, queried
from preservation.planning.what_ifs.declaration import Input, WhatIf


@cache
def view_for(what_if: WhatIf[Any]) -> type[APIView]:
    """Return a view that answers a GET at once or, for a slow what-if, a POST with a job."""
    kind: type = what_if.result
    inputs, result = inputs_serializer(what_if), serializer_for(kind)
    keys = ", ".join(f"`{each.name}`" for each in fields(kind))
    start = starter_of(what_if)
    about_job = f"{what_if.summary} The job's `result` has {keys}."

    class AtOnce(APIView):
        @needs(Ability.OVERSEE)
        @extend_schema(description=what_if.summary, parameters=[inputs], responses=result)
        def get(self, request: Request) -> Response:
            return answer(what_if.answer(**what_if.parse(queried(inputs, request))))

    class InJob(APIView):
        @endpoint(start, inputs, {202: JobSerializer}, description=about_job)
        def post(self, request: Request) -> Response:
            given = checked(inputs, request.data)
            return accepted(start(caller_of(request), what_if, **given))

    class EitherWay(AtOnce, InJob):
        pass

    if what_if.also_at_once:
        return EitherWay
    return InJob if what_if.job else AtOnce


@cache
def inputs_serializer(what_if: WhatIf[Any]) -> Shape:
    declared = {name: _field(each) for name, each in what_if.served_inputs.items()}
    return type(f"{what_if.name.title()}Serializer", (serializers.Serializer,), declared)


def _field(each: Input) -> "serializers.Field[Any, Any, Any, Any]":
    settings: dict[str, Any] = {"help_text": each.description}
    settings |= {"required": each.required} if each.default is None else {"default": each.default}
    if each.repeated:
        return serializers.ListField(
            child=_one_value(each), max_length=each.most_repeats, **settings
        )
    return _one_value(each, **settings)


def _one_value(each: Input, **settings: Any) -> "serializers.Field[Any, Any, Any, Any]":
    if each.choices:
        return serializers.ChoiceField(each.choices, **settings)
    if each.type in (int, float):
        number = serializers.IntegerField if each.type is int else serializers.FloatField
        return number(min_value=each.least, max_value=each.most, **settings)
    text = SchemeField if "D+P" in each.metavar else serializers.CharField
    return text(max_length=each.longest, **settings)
