"""The questions that a simulation answers, in a job."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from preservation.accounts.permissions import Ability, needs
from preservation.api.fields import SchemeField
from preservation.api.jobs import JobSerializer, accepted
from preservation.api.permissions import caller
from preservation.api.views import checked
from preservation.forecast.grouping_scenario import GroupingScenario
from preservation.forecast.simulation.blue_waters import FEWEST, REQUESTS, WORKLOADS
from preservation.planning import tasks


class LayoutsSerializer(serializers.Serializer[Any]):
    workload = serializers.ChoiceField(
        list(WORKLOADS), required=False, help_text="On the paper's platform. By default, `mixed`."
    )
    site = serializers.CharField(required=False, help_text="Its hardware and its recorded work.")
    scheme = SchemeField(required=False, help_text="To try at the site, in place of its own.")
    requests = serializers.IntegerField(
        default=REQUESTS, min_value=FEWEST, max_value=tasks.MOST_REQUESTS
    )
    seed = serializers.IntegerField(default=1, min_value=0, max_value=2**32 - 1)


class FormationsSerializer(serializers.Serializer[Any]):
    families = serializers.IntegerField(default=GroupingScenario.families)
    scheme = SchemeField(default=str(GroupingScenario.scheme))
    regions = serializers.IntegerField(
        default=GroupingScenario.regions, help_text="On each cartridge."
    )
    batch = serializers.IntegerField(
        default=GroupingScenario.batch, help_text="Most regions in a flush."
    )
    skew = serializers.FloatField(
        default=GroupingScenario.skew,
        help_text="The busiest fifth of the families' share of the data.",
    )
    slice_width = serializers.IntegerField(required=False, help_text="By default, d.")
    busy = serializers.FloatField(default=GroupingScenario.busy, help_text="Times the mean rate.")
    slow = serializers.FloatField(default=GroupingScenario.slow, help_text="Times the mean rate.")
    rounds = serializers.IntegerField(default=GroupingScenario.rounds)
    seed = serializers.IntegerField(default=GroupingScenario.seed)


class CompareLayouts(APIView):
    @needs(Ability.OPERATE)
    @extend_schema(request=LayoutsSerializer, responses={202: JobSerializer})
    def post(self, request: Request) -> Response:
        """Simulate each layout. The job's `result` has `standings`, `recommended` and `reason`."""
        question = checked(LayoutsSerializer, request.data)
        return accepted(tasks.ask_to_compare_layouts(caller(request), **question))


class CompareFormations(APIView):
    @needs(Ability.OPERATE)
    @extend_schema(request=FormationsSerializer, responses={202: JobSerializer})
    def post(self, request: Request) -> Response:
        """Simulate each formation of vertical groups. The job's `result` has their `outcomes`."""
        question = checked(FormationsSerializer, request.data)
        return accepted(tasks.ask_to_compare_formations(caller(request), **question))
