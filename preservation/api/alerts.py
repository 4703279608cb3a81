"""What needs attention."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from preservation.accounts.permissions import Ability, needs
from preservation.alerts import check
from preservation.api.permissions import caller
from preservation.api.views import RowsView
from preservation.catalogue.models import Alert, Severity


class AlertSerializer(serializers.ModelSerializer[Alert]):
    severity = serializers.ChoiceField([each.name.lower() for each in Severity], source="level")

    class Meta:
        model = Alert
        fields = [
            *("id", "kind", "subject", "severity", "title", "advice"),
            *("opened_at", "closed_at", "acknowledged_at", "acknowledged_by"),
        ]


class AlertFilters(serializers.Serializer[Any]):
    open = serializers.BooleanField(source="closed_at__isnull", default=True)
    unacknowledged = serializers.BooleanField(source="acknowledged_at__isnull", required=False)
    kind = serializers.CharField(required=False)


class _AlertView(RowsView[Alert]):
    queryset = Alert.objects.all()
    serializer_class = AlertSerializer


class Alerts(_AlertView):
    @needs(Ability.OVERSEE)
    @extend_schema(
        operation_id="alerts_list", parameters=[AlertFilters], responses=AlertSerializer(many=True)
    )
    def get(self, request: Request) -> Response:
        """The open alerts, gravest first; or with `open=false`, the closed ones."""
        check.check_holdings()
        return self.filtered(AlertFilters)


class OneAlert(_AlertView):
    @needs(Ability.OVERSEE)
    def get(self, request: Request, id: int) -> Response:
        """What is wrong, and what to do next."""
        return self.one()


class AcknowledgeAlert(_AlertView):
    @needs(Ability.OPERATE)
    @extend_schema(request=None)
    def post(self, request: Request, id: int) -> Response:
        """Say that someone knows. A notice closes; any other alert stays until its cause ends."""
        check.acknowledge(self.get_object().pk, caller(request).username)
        return self.one()
