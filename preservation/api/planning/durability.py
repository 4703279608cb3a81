"""The chance of loss under each policy."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from preservation.accounts.permissions import Ability, needs
from preservation.api.fields import SchemeField, texts
from preservation.api.views import queried
from preservation.forecast.durability.assumptions import PARAMETERS, Origin


class DurabilityQuery(serializers.Serializer[Any]):
    policy = serializers.CharField(default="", max_length=100, help_text="This one alone.")
    copy = serializers.ListField(
        child=SchemeField(max_length=200, help_text=None),
        default=list,
        max_length=20,
        help_text="Of a proposed policy, such as `remote:stripe:8+2`.",
    )

    def get_fields(self) -> dict[str, Any]:
        return super().get_fields() | {
            name: serializers.FloatField(required=False, help_text=f"{figure.meaning}.")
            for name, figure in PARAMETERS.items()
        }


class LossRiskSerializer(serializers.Serializer[Any]):
    years = serializers.IntegerField(help_text="Between migrations.")
    chance = serializers.FloatField(help_text="Of losing a given package within the horizon.")
    low = serializers.FloatField(help_text="With each rate at the bottom of its range.")
    high = serializers.FloatField(help_text="With each rate at the top of its range.")


class ChanceWithoutSerializer(serializers.Serializer[Any]):
    bad_batches = serializers.FloatField()
    disasters = serializers.FloatField()
    either = serializers.FloatField()


class KeptCopySerializer(serializers.Serializer[Any]):
    site = serializers.CharField()
    scheme = serializers.CharField()
    audit_days = serializers.FloatField()
    batches = serializers.DictField(
        child=serializers.IntegerField(), help_text="A set's cartridges from each."
    )


class PolicyDurabilitySerializer(serializers.Serializer[Any]):
    name = serializers.CharField()
    sentence = serializers.CharField()
    causes = serializers.CharField(help_text="`without`, in a sentence.")
    notes = texts()
    customary = LossRiskSerializer(help_text="With five years between migrations.")
    without = ChanceWithoutSerializer(help_text="That chance, if a hazard never struck.")
    any_loss = serializers.FloatField(help_text="At most, with five years between migrations.")
    safe_years = serializers.IntegerField(allow_null=True, help_text="Null if none is safe.")
    cautious_years = serializers.IntegerField(allow_null=True, help_text="If rates are high.")
    curve = LossRiskSerializer(many=True)
    copies = KeptCopySerializer(many=True)
    age = serializers.FloatField(help_text="Of the oldest cartridge, in years.")
    parts = serializers.IntegerField(help_text="Of the holdings, that lie on different sets.")


class AssumptionSerializer(serializers.Serializer[Any]):
    name = serializers.CharField(help_text="The parameter that changes it.")
    value = serializers.FloatField(allow_null=True, help_text="Null if each policy has its own.")
    low = serializers.FloatField(allow_null=True, help_text="Of a rate's 90 % range.")
    high = serializers.FloatField(allow_null=True)
    meaning = serializers.CharField()
    origin = serializers.ChoiceField([each.value for each in Origin])
    basis = serializers.CharField()


class DurabilitySerializer(serializers.Serializer[Any]):
    horizon = serializers.FloatField(help_text="In years.")
    target = serializers.FloatField(help_text="The highest chance that counts as safe.")
    policies = PolicyDurabilitySerializer(many=True)
    assumptions = AssumptionSerializer(many=True)
    simplifications = texts()


class PolicyDurability(APIView):
    @needs(Ability.OVERSEE)
    @extend_schema(parameters=[DurabilityQuery], responses=DurabilitySerializer)
    def get(self, request: Request) -> Response:
        """Each policy's chance of loss, and its longest safe interval between migrations."""
        from preservation.planning.durability.assessment import assess  # SciPy is slow to import

        given = queried(DurabilityQuery, request)
        return Response(DurabilitySerializer(assess(copies=given.pop("copy"), **given)).data)
