"""What Prometheus scrapes."""

from django.http import HttpResponse
from django.urls import path
from drf_spectacular.utils import extend_schema
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest
from rest_framework.request import Request

from preservation.accounts.permissions import Ability, needs
from preservation.api.views import NotJson
from preservation.reports.metrics import ArchiveCollector


class Metrics(NotJson):
    @extend_schema(exclude=True)
    @needs(Ability.MONITOR)
    def get(self, request: Request) -> HttpResponse:
        text = generate_latest(ArchiveCollector())
        return HttpResponse(text, content_type=CONTENT_TYPE_PLAIN_0_0_4)


app_name = "monitoring"
urlpatterns = [path("metrics", Metrics.as_view(), name="metrics")]
