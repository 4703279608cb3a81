"""When each site runs out of blanks and of slots."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from preservation.accounts.permissions import Ability, needs
from preservation.api.fields import texts
from preservation.api.views import queried
from preservation.forecast.capacity import YEAR, parse_rate
from preservation.planning.capacity.outlook import forecast


class CapacityQuery(serializers.Serializer[Any]):
    rate = serializers.CharField(
        required=False, max_length=20, help_text="Growth to suppose, such as `20T/month`."
    )
    window = serializers.IntegerField(default=YEAR, help_text="Days of past growth to go by.")


class SiteOutlookSerializer(serializers.Serializer[Any]):
    site = serializers.CharField()
    blanks = serializers.IntegerField()
    cartridge_size = serializers.IntegerField()
    free_slots = serializers.IntegerField(allow_null=True, help_text="Null with no changer.")
    retired_in_slots = serializers.IntegerField()
    days_of_blanks = serializers.IntegerField(allow_null=True, help_text="Null past 100 years.")
    out_of_blanks_on = serializers.DateField(allow_null=True)
    days_of_slots = serializers.IntegerField(allow_null=True)
    out_of_slots_on = serializers.DateField(allow_null=True)
    needed_in_a_year = serializers.IntegerField()
    to_buy = serializers.IntegerField(help_text="To last that year.")
    sentence = serializers.CharField()


class CapacitySerializer(serializers.Serializer[Any]):
    bytes_a_day = serializers.FloatField(help_text="The growth that is forecast.")
    observed_bytes_a_day = serializers.FloatField()
    days_observed = serializers.FloatField()
    basis = serializers.CharField()
    sites = SiteOutlookSerializer(many=True)
    assumptions = texts()


class Capacity(APIView):
    @needs(Ability.OVERSEE)
    @extend_schema(parameters=[CapacityQuery], responses=CapacitySerializer)
    def get(self, request: Request) -> Response:
        """When each site runs out of blanks and of slots."""
        given = queried(CapacityQuery, request)
        outlook = forecast(parse_rate(given["rate"]) if "rate" in given else None, given["window"])
        return Response(CapacitySerializer(outlook.summary()).data)
