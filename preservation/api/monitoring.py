"""The routes for monitoring: `/metrics` for Prometheus, and `/healthz` for a load balancer."""

import logging
from tempfile import TemporaryFile

from django.db import Error
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.urls import path
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest
from rest_framework.request import Request

from preservation.accounts.permissions import Ability, needs
from preservation.api.views import NotJson, endpoint
from preservation.catalogue.models import Archive
from preservation.reports.metrics import ArchiveCollector
from preservation.storage import spool

log = logging.getLogger("preservation.api.readiness")


class Metrics(NotJson):
    @endpoint(Ability.MONITOR, exclude=True)
    def get(self, request: Request) -> HttpResponse:
        text = generate_latest(ArchiveCollector())
        return HttpResponse(text, content_type=CONTENT_TYPE_PLAIN_0_0_4)


app_name = "monitoring"
urlpatterns = [path("metrics", Metrics.as_view(), name="metrics")]


@needs(Ability.PUBLIC)
@never_cache
@require_safe
def healthz(request: HttpRequest) -> JsonResponse:
    """Answer whether this server can read its catalogue and write to its spool. The log has why."""
    try:
        with TemporaryFile(dir=spool.folder("."), buffering=0) as file:
            file.write(b"\0")
        ready = Archive.objects.exists()
    except (Error, OSError, spool.SpoolOffline) as error:
        log.error("The health check failed: %s", error)
        ready = False
    return JsonResponse({"status": "ok" if ready else "unavailable"}, status=200 if ready else 503)
