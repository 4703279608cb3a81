"""The questions that arithmetic answers."""

from dataclasses import asdict
from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from preservation.accounts.permissions import Ability, needs
from preservation.api.fields import SchemeField
from preservation.api.views import queried
from preservation.forecast.cartridges import SCHEMES, cartridge_cost
from preservation.forecast.efficiency import DISCREPANCY, OVERHEAD, RATE, efficiency
from preservation.forecast.syncs import COUNTS, SYNC_SECONDS, sync_cost
from preservation.parity.scheme import Scheme
from preservation.tape.generations import generation_named, generations
from preservation.units import parse_size


class EfficiencyQuery(serializers.Serializer[Any]):
    size_mb = serializers.FloatField(help_text="The file, in millions of bytes.")
    scheme = SchemeField()
    overhead = serializers.FloatField(default=OVERHEAD, help_text="Seconds for each mount.")
    rate = serializers.FloatField(default=RATE, help_text="A drive's MB a second.")


class EfficiencySerializer(serializers.Serializer[Any]):
    tape_seconds = serializers.FloatField(help_text="Of all the drives together.")
    effective_rate = serializers.FloatField(help_text="MB a second, for each drive.")
    efficiency = serializers.FloatField(help_text="A fraction of the drive's own rate.")
    note = serializers.CharField()


class _OfGeneration(serializers.Serializer[Any]):
    generation = serializers.ChoiceField(list(generations()), default="LTO-9")


class CartridgesQuery(_OfGeneration):
    size = serializers.CharField(default="1024T", max_length=20, help_text="How much is kept.")
    scheme = serializers.ListField(child=SchemeField(), default=[str(each) for each in SCHEMES])


class CartridgeCostSerializer(serializers.Serializer[Any]):
    scheme = serializers.CharField()
    tolerance = serializers.IntegerField(help_text="Cartridges of a set that may be lost.")
    factor = serializers.FloatField(help_text="Cartridges for each cartridge of data.")
    share_of_mirror = serializers.FloatField(help_text="In the long run.")
    cartridges = serializers.IntegerField(help_text="In whole sets.")
    mirror_cartridges = serializers.IntegerField(help_text="To survive as many losses.")


class CartridgeCostsSerializer(serializers.Serializer[Any]):
    schemes = CartridgeCostSerializer(many=True)


class SyncsQuery(_OfGeneration):
    syncs = serializers.ListField(child=serializers.IntegerField(), default=list(COUNTS))
    seconds = serializers.FloatField(default=SYNC_SECONDS, help_text="For each sync.")
    scheme = SchemeField(default="1+0")


class SyncCostSerializer(serializers.Serializer[Any]):
    syncs = serializers.IntegerField()
    sync_seconds = serializers.FloatField()
    streaming_seconds = serializers.FloatField(help_text="To fill a cartridge without a stop.")
    slowdown = serializers.FloatField(help_text="The first, as a fraction of the second.")
    bytes_between = serializers.IntegerField(help_text="Of data, on the whole set.")


class SyncCostsSerializer(serializers.Serializer[Any]):
    costs = SyncCostSerializer(many=True)


class DriveEfficiency(APIView):
    @needs(Ability.OVERSEE)
    @extend_schema(parameters=[EfficiencyQuery], responses=EfficiencySerializer)
    def get(self, request: Request) -> Response:
        """How much of the drives' time goes into reading one file from unmounted cartridges."""
        given = queried(EfficiencyQuery, request)
        found = efficiency(scheme=Scheme.parse(given.pop("scheme")), **given)
        return Response(EfficiencySerializer(asdict(found) | {"note": DISCREPANCY}).data)


class CartridgeCosts(APIView):
    @needs(Ability.OVERSEE)
    @extend_schema(parameters=[CartridgesQuery], responses=CartridgeCostsSerializer)
    def get(self, request: Request) -> Response:
        """How many cartridges each scheme takes, against mirrors that survive as many losses."""
        given = queried(CartridgesQuery, request)
        size, generation = parse_size(given["size"]), generation_named(given["generation"])
        costs = [cartridge_cost(size, Scheme.parse(each), generation) for each in given["scheme"]]
        return Response(CartridgeCostsSerializer({"schemes": costs}).data)


class SyncCosts(APIView):
    @needs(Ability.OVERSEE)
    @extend_schema(parameters=[SyncsQuery], responses=SyncCostsSerializer)
    def get(self, request: Request) -> Response:
        """How much longer a cartridge takes to fill, for each number of syncs."""
        given = queried(SyncsQuery, request)
        scheme, generation = Scheme.parse(given["scheme"]), generation_named(given["generation"])
        costs = [sync_cost(count, generation, scheme, given["seconds"]) for count in given["syncs"]]
        return Response(SyncCostsSerializer({"costs": costs}).data)
