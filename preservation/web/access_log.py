"""Logs each request, with an id that ties other log lines to it."""

import logging
import re
import time
from dataclasses import dataclass, field
from typing import Any
from uuid import uuid4

from django.core.signals import request_finished
from django.dispatch import receiver
from django.http import HttpRequest, HttpResponse
from django.utils.deprecation import MiddlewareMixin
from django.utils.functional import SimpleLazyObject

from preservation.config.current import options
from preservation.config.logs import current_request

log = logging.getLogger(__name__)

HEADER = "X-Request-ID"
_POLLED = ("/healthz", "/metrics")


@dataclass
class _LoggedRequest:
    request: HttpRequest
    id: str
    began: float = field(default_factory=time.monotonic)
    status: int = 0

    def facts(self) -> dict[str, Any]:
        user = vars(self.request).get("user")
        if type(user) is SimpleLazyObject:  # evaluating it would query the catalogue
            user = vars(self.request).get("_cached_user")
        return {"request": self.id, "user": getattr(user, "username", "") or None}


class AccessLog(MiddlewareMixin):
    """Logs requests. Gunicorn's own log would know neither the user nor who is behind the proxy."""

    def process_request(self, request: HttpRequest) -> None:
        given = request.headers.get(HEADER, "")
        from_proxy = options().web.trusts(request.META.get("REMOTE_ADDR", ""))
        believed = from_proxy and re.fullmatch(r"[\w-]{8,64}", given, re.ASCII)
        current_request.set(_LoggedRequest(request, given if believed else uuid4().hex))

    def process_response(self, request: HttpRequest, response: HttpResponse) -> HttpResponse:
        logged = current_request.get()
        logged.status, response[HEADER] = response.status_code, logged.id
        return response


@receiver(request_finished)
def _log_request(**signal: Any) -> None:
    """Log a request after its last byte is sent, without its query, which may hold anything."""
    if not (logged := current_request.get()):
        return
    request = logged.request
    routine = request.path in _POLLED and logged.status == 200
    facts = {
        "status": logged.status,
        "address": request.META.get("REMOTE_ADDR"),
        "seconds": round(time.monotonic() - logged.began, 3),
    }
    level = logging.DEBUG if routine else logging.INFO
    log.log(level, "%s %s", request.method, request.path, extra={"facts": facts})
    current_request.set(None)
