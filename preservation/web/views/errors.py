"""The error pages."""

from math import ceil

from django.conf import settings
from django.core.exceptions import DisallowedHost, TooManyFilesSent
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.template.defaultfilters import pluralize

from preservation.accounts.permissions import Forbidden, Hidden
from preservation.errors import Rejected, StrongroomError, Unfinished, WrongUsage


def refused(request: HttpRequest, error: StrongroomError) -> HttpResponse:
    if isinstance(error, Unfinished):
        return _explain(request, 503, "That cannot be done just now", str(error))
    status = 404 if isinstance(error, Hidden) else 403 if isinstance(error, Forbidden) else 400
    return _explain(request, status, "That cannot be done", why_refused(request, error))


def why_refused(request: HttpRequest, error: StrongroomError) -> str:
    is_unsaved = request.method == "POST" and isinstance(error, Rejected | WrongUsage)
    says_so = str(error).startswith("Nothing was")
    return f"Nothing was changed. {error}" if is_unsaved and not says_so else str(error)


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    if isinstance(exception, TooManyFilesSent):
        reason = f"Send more than {settings.DATA_UPLOAD_MAX_NUMBER_FILES:,} files as a zip or tar."
    elif isinstance(exception, DisallowedHost):
        reason = (
            "This archive does not answer to that address. An operator must add it to the "
            "host names in the server's configuration file."
        )
    else:
        reason = "The request could not be understood."
    return _explain(request, 400, "That cannot be done", reason)


def stale_form(request: HttpRequest, reason: str = "") -> HttpResponse:
    advice = "Nothing was changed. Go back, reload the page and try again, with cookies allowed."
    return _explain(request, 403, "That form has expired", advice)


def wrong_method(request: HttpRequest, allowed: str) -> HttpResponse:
    page = _explain(request, 405, "That cannot be done", f"This address takes only {allowed}.")
    page["Allow"] = allowed
    return page


def locked_out(request: HttpRequest, response: object, credentials: object) -> HttpResponse:
    seconds = ceil(settings.AXES_COOLOFF_TIME.total_seconds())
    minutes = ceil(seconds / 60)
    advice = (
        f"Signing in with that name from here is locked for up to {minutes} "
        f"minute{pluralize(minutes)}, even with the right password. "
        "Wait, or ask an admin to unlock it."
    )
    page = _explain(request, 429, "Too many wrong passwords", advice)
    page["Retry-After"] = seconds
    return page


def _explain(request: HttpRequest, status: int, heading: str, reason: str) -> HttpResponse:
    context = {"heading": heading, "reason": reason}
    return render(request, "refusal.html", context, status=status)
