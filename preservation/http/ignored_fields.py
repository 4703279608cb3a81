"""Names the fields of a request that had no effect, in the response header `Ignored-Fields`."""

from collections.abc import Callable, Iterable
from contextvars import ContextVar
from dataclasses import dataclass, field
from urllib.parse import quote

from django.http import HttpRequest, HttpResponseBase, QueryDict

# A proxy refuses an answer whose headers are long: nginx does so at 4 KiB.
_MOST_SHOWN, _LONGEST_SHOWN = 20, 60


@dataclass
class _Noted:
    request: HttpRequest
    names: set[str] = field(default_factory=set)


_current: ContextVar[_Noted | None] = ContextVar("ignored_fields", default=None)


class IgnoredFields:
    """The middleware that adds the header."""

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponseBase]) -> None:
        self._get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponseBase:
        token = _current.set(noted := _Noted(request))
        try:
            response = self._get_response(request)
        finally:
            _current.reset(token)
        if noted.names:
            response["Ignored-Fields"] = _listed(noted.names)
        return response


def note(names: Iterable[str]) -> None:
    if noted := _current.get():
        noted.names.update(names)


def query() -> QueryDict:
    """Return the query of the request that is being answered."""
    return noted.request.GET if (noted := _current.get()) else QueryDict()


def warnings() -> list[str]:
    """Return the fields ignored so far, as a deposit's warnings."""
    if not ((noted := _current.get()) and noted.names):
        return []
    return [f"These fields of the request were ignored, and are not kept: {_listed(noted.names)}."]


def _listed(names: set[str]) -> str:
    shown = [quote(name, safe="", errors="replace")[:_LONGEST_SHOWN] for name in sorted(names)]
    return ", ".join(shown[:_MOST_SHOWN] + ["..."] * (len(shown) > _MOST_SHOWN))
