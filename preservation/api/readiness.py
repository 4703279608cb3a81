"""What a load balancer or a monitor asks."""

import logging
from tempfile import TemporaryFile

from django.db import Error
from django.http import HttpRequest, JsonResponse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from preservation.accounts.permissions import Ability, needs
from preservation.catalogue.models import Archive
from preservation.storage import spool

log = logging.getLogger(__name__)


@needs(Ability.PUBLIC)
@never_cache
@require_safe
def healthz(request: HttpRequest) -> JsonResponse:
    """Whether this server can read its catalogue and write to its spool. Only the log says why."""
    try:
        with TemporaryFile(dir=spool.folder("."), buffering=0) as file:
            file.write(b"\0")
        ready = Archive.objects.exists()
    except (Error, OSError, spool.SpoolOffline) as error:
        log.error("The health check failed: %s", error)
        ready = False
    return JsonResponse({"status": "ok" if ready else "unavailable"}, status=200 if ready else 503)
