"""The routes that list and acknowledge alerts."""

from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from preservation.accounts.permissions import Ability, needs
from preservation.actions.health import acknowledge_alert
from preservation.alerts.check import check_holdings
from preservation.api.views import RowsView, caller_of, endpoint, lists
from preservation.catalogue.models import Alert, Severity
from preservation.filters.health import AlertFilter


class AlertSerializer(serializers.ModelSerializer[Alert]):
    severity = serializers.ChoiceField([each.name.lower() for each in Severity], source="level")

    class Meta:
        model = Alert
        fields = [
            *("id", "kind", "subject", "severity", "title", "advice"),
            *("opened_at", "closed_at", "acknowledged_at", "acknowledged_by"),
        ]


class _AlertView(RowsView[Alert]):
    queryset = Alert.objects.all()
    serializer_class = AlertSerializer


class Alerts(_AlertView):
    @lists(Ability.OVERSEE, "alerts", AlertSerializer, AlertFilter)
    def get(self, request: Request) -> Response:
        """The open alerts, gravest first; or with `open=false`, the closed ones."""
        check_holdings()
        return self.filtered(AlertFilter)


class OneAlert(_AlertView):
    @needs(Ability.OVERSEE)
    def get(self, request: Request, id: int) -> Response:
        """What is wrong, and what to do next."""
        return self.one()


class AcknowledgeAlert(_AlertView):
    @endpoint(acknowledge_alert, body=None)
    def post(self, request: Request, id: int) -> Response:
        """Say that someone knows. A notice closes; any other alert stays until its cause ends."""
        return self.one(acknowledge_alert(caller_of(request), self.get_object().pk))
