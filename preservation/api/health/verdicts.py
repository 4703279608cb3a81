"""What is going bad, and every verdict."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from preservation.accounts.permissions import Ability, needs
from preservation.api.views import RowsView
from preservation.catalogue.models import Condition, Subject, Verdict
from preservation.health.concerns import concerns
from preservation.health.reviewing import reviewed_at
from preservation.health.standings import GRAVITY, cartridges_in_use


class VerdictSerializer(serializers.ModelSerializer[Verdict]):
    class Meta:
        model = Verdict
        fields = ["subject", "name", "condition", "reason", "hard_errors", "since"]


class VerdictFilters(serializers.Serializer[Any]):
    subject = serializers.ChoiceField(Subject.values, required=False)
    condition = serializers.ChoiceField(Condition.values, required=False)


class ConcernSerializer(serializers.Serializer[Any]):
    verdict = VerdictSerializer()
    next_step = serializers.CharField()
    needs_a_person = serializers.BooleanField()


class HealthSerializer(serializers.Serializer[Any]):
    reviewed_at = serializers.DateTimeField(allow_null=True)
    concerns = ConcernSerializer(many=True, help_text="Those that need a person come first.")
    cartridges = serializers.DictField(
        child=serializers.IntegerField(), help_text="Those in use, counted by condition."
    )


class Health(APIView):
    @needs(Ability.OVERSEE)
    @extend_schema(responses=HealthSerializer)
    def get(self, request: Request) -> Response:
        """What is going bad, and what comes next for each."""
        health = {
            "reviewed_at": reviewed_at(),
            "concerns": concerns(),
            "cartridges": cartridges_in_use(),
        }
        return Response(HealthSerializer(health).data)


class Verdicts(RowsView[Verdict]):
    queryset = Verdict.objects.order_by(GRAVITY, "subject", "name")
    serializer_class = VerdictSerializer

    @needs(Ability.OVERSEE)
    @extend_schema(parameters=[VerdictFilters], responses=VerdictSerializer(many=True))
    def get(self, request: Request) -> Response:
        """The verdicts of the latest review, worst first."""
        return self.filtered(VerdictFilters)
