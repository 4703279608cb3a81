"""Reports every API error in one shape."""

import logging
from typing import Any

from django.conf import settings
from django.core.exceptions import SuspiciousOperation, TooManyFilesSent
from django.http import Http404, HttpRequest, JsonResponse
from django.views.decorators.csrf import csrf_exempt
from rest_framework import exceptions, serializers
from rest_framework.response import Response
from rest_framework.views import exception_handler

from preservation.accounts.permissions import Forbidden, Hidden
from preservation.api.fields import texts
from preservation.errors import StrongroomError, Unfinished
from preservation.ingest.description_conflicts import DescriptionChanged

log = logging.getLogger(__name__)


class ProblemSerializer(serializers.Serializer[Any]):
    code = serializers.CharField(help_text="For programs: `invalid`, `not_found` and so on.")
    message = serializers.CharField(help_text="For people.")
    details = serializers.DictField(
        child=texts(),
        help_text="What is wrong with each field of the request.",
    )


class ErrorSerializer(serializers.Serializer[Any]):
    error = ProblemSerializer()


class Refusal(exceptions.APIException):
    """An API error with its own status and code."""

    def __init__(self, status: int, code: str, message: str) -> None:
        super().__init__(message, code)
        self.status_code = status


def handle(error: Exception, context: dict[str, Any]) -> Response:
    """Turn any exception from a route into an error response. DRF calls this."""
    refusal = _as_refusal(error)
    response = exception_handler(refusal, context)
    assert response is not None
    if isinstance(refusal.detail, dict):
        details = {str(field): _messages(detail) for field, detail in refusal.detail.items()}
        message = " ".join(f"{field}: {' '.join(faults)}" for field, faults in details.items())
        response.data = _shaped("invalid", message, details)
    else:
        code = getattr(refusal.detail, "code", refusal.default_code)
        response.data = _shaped(code, " ".join(_messages(refusal.detail)), {})
    return response


@csrf_exempt
def no_such_route(request: HttpRequest) -> JsonResponse:
    message = "There is no such route. Routes end in a slash, and are listed at /api/v1/docs/."
    return JsonResponse(_shaped("not_found", message, {}), status=404)


def _as_refusal(error: Exception) -> exceptions.APIException:
    match error:
        case exceptions.APIException():
            return error
        case Http404():
            return exceptions.NotFound()
        case Hidden():
            return exceptions.NotFound(str(error))
        case Forbidden():
            return exceptions.PermissionDenied(str(error))
        case DescriptionChanged():
            return Refusal(409, "conflict", str(error))
        case Unfinished():
            return Refusal(503, "unavailable", str(error))
        case TooManyFilesSent():
            most = settings.DATA_UPLOAD_MAX_NUMBER_FILES
            return exceptions.ParseError(f"Send more than {most:,} files as a zip or a tar.")
        case StrongroomError() | SuspiciousOperation():
            return exceptions.ParseError(str(error), "rejected")
    log.error("An API request failed", exc_info=error)
    return exceptions.APIException("Something went wrong. The server's log has the cause.")


def _messages(detail: object) -> list[str]:
    if isinstance(detail, dict):
        detail = list(detail.values())
    if isinstance(detail, list):
        return [message for item in detail for message in _messages(item)]
    # It may quote the caller, whose JSON can hold half of a surrogate pair.
    return [str(detail).encode(errors="backslashreplace").decode()]


def _shaped(code: str, message: str, details: dict[str, list[str]]) -> dict[str, Any]:
    return {"error": {"code": code, "message": message, "details": details}}
