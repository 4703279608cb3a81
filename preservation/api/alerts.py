"""The routes that list and acknowledge alerts."""

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from preservation.accounts.permissions import Ability, needs
from preservation.actions.health import acknowledge_alert
from preservation.alerts.check import refresh_alerts
from preservation.alerts.links import AlertLink, links_of
from preservation.api.results import serializer_for
from preservation.api.views import RowsView, caller_of, endpoint, lists
from preservation.catalogue.models import Alert, Severity
from preservation.filters.health import AlertFilter
from preservation.results import Data, as_data


class AlertSerializer(serializers.ModelSerializer[Alert]):
    severity = serializers.ChoiceField([each.name.lower() for each in Severity], source="level")
    links = serializers.SerializerMethodField(help_text="The pages that your role can use.")

    class Meta:
        model = Alert
        fields = [
            *("id", "kind", "subject", "severity", "title", "advice"),
            *("opened_at", "closed_at", "acknowledged_at", "acknowledged_by", "command", "links"),
        ]

    @extend_schema_field(serializer_for(AlertLink)(many=True))
    def get_links(self, alert: Alert) -> list[Data]:
        return [as_data(link) for link in links_of(alert, self.context["request"].user)]


class _AlertView(RowsView[Alert]):
    queryset = Alert.objects.all()
    serializer_class = AlertSerializer


class Alerts(_AlertView):
    @lists(Ability.OVERSEE, "alerts", AlertSerializer, AlertFilter)
    def get(self, request: Request) -> Response:
        """The open alerts, gravest first; or with `open=false`, the closed ones."""
        refresh_alerts()
        return self.filtered(AlertFilter)


class OneAlert(_AlertView):
    @needs(Ability.OVERSEE)
    def get(self, request: Request, id: int) -> Response:
        """What is wrong, and what to do next."""
        refresh_alerts()
        return self.one()


class AcknowledgeAlert(_AlertView):
    @endpoint(acknowledge_alert, body=None)
    def post(self, request: Request, id: int) -> Response:
        """Say that someone knows. A notice closes; any other alert stays until its cause ends."""
        return self.one(acknowledge_alert(caller_of(request), self.get_object().pk))
