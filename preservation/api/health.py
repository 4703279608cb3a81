"""What a load balancer or a monitor asks."""

from django.db import DatabaseError
from django.http import HttpRequest, JsonResponse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from preservation.access.permissions import Ability, needs
from preservation.catalogue.models import Archive


@needs(Ability.PUBLIC)
@never_cache
@require_safe
def healthz(request: HttpRequest) -> JsonResponse:
    """Whether this server can read its catalogue. It says nothing of the holdings."""
    try:
        ready = Archive.objects.exists()
    except DatabaseError:
        ready = False
    return JsonResponse({"status": "ok" if ready else "unavailable"}, status=200 if ready else 503)
