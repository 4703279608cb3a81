"""Finds the fields of a request that would be dropped without being read.

A stray file, a misspelt name or a repeat is refused. Others are named in `Ignored-Fields`.
"""

import re
from collections.abc import Callable, Collection, Iterable
from contextvars import ContextVar
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from typing import Any
from urllib.parse import quote

from django.core.files.uploadedfile import UploadedFile
from django.http import HttpRequest, HttpResponseBase, QueryDict

Sent = dict[str, list[Any]]  # each name, with all of its values
# Every form of the pages carries these. `web/forms/` says what they are for.
FORM_TOKEN, FORM_PAGE, FORM_OPENED = "form_token", "form_page", "form_opened_with"
FORM_FIELDS = ("csrfmiddlewaretoken", FORM_TOKEN, FORM_PAGE, FORM_OPENED)
_MOST_COMPARED = 100  # comparing is slow, and a body can hold a great many names

# A proxy refuses an answer whose headers are long: nginx does so at 4 KiB.
_MOST_SHOWN, _LONGEST_SHOWN = 20, 60


@dataclass
class _Ignored:
    request: HttpRequest
    names: set[str] = field(default_factory=set)


_current: ContextVar[_Ignored | None] = ContextVar("ignored_fields", default=None)


class IgnoredFields:
    """The middleware that adds the response header `Ignored-Fields`."""

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponseBase]) -> None:
        self._get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponseBase:
        token = _current.set(ignored := _Ignored(request))
        try:
            response = self._get_response(request)
        finally:
            _current.reset(token)
        if ignored.names:
            response["Ignored-Fields"] = _listed(ignored.names)
        return response


def note(names: Iterable[str]) -> None:
    if ignored := _current.get():
        ignored.names.update(names)


def query() -> QueryDict:
    """Return the query of the request that is being answered."""
    return ignored.request.GET if (ignored := _current.get()) else QueryDict()


def warnings() -> list[str]:
    """Return the fields ignored so far, as a deposit's warnings."""
    if not ((ignored := _current.get()) and ignored.names):
        return []
    return [
        f"These fields of the request were ignored, and are not kept: {_listed(ignored.names)}."
    ]


def _listed(names: set[str]) -> str:
    shown = [quote(name, safe="", errors="replace")[:_LONGEST_SHOWN] for name in sorted(names)]
    return ", ".join(shown[:_MOST_SHOWN] + ["..."] * (len(shown) > _MOST_SHOWN))


def unknown(sent: Sent, known: Collection[str], prefix: str = "") -> dict[str, str]:
    """Return a message for each unknown name that holds a file, or is a misspelt field.

    Other unknown names are only listed in the response. Programs add fields of their own, and send
    back whole objects that they have read, and those requests must go on working.
    """
    faults: dict[str, str] = {}
    absent = [name for name in known if name not in sent]
    for place, name in enumerate(extras(sent, known)):
        if files := _for_files(sent[name]):
            faults[name] = f"There is no such field{files}. The fields are: {', '.join(known)}."
        elif place < _MOST_COMPARED and (meant := _misspelt(name, absent)):
            faults[name] = f"There is no such field. Did you mean {meant}?"
        else:
            note([prefix + name])
    return {prefix + name: fault for name, fault in faults.items()}


def extras(sent: Sent, known: Collection[str]) -> list[str]:
    """Return the names that are not known. One with no value loses nothing, and is left out."""
    return [
        name
        for name, values in sent.items()
        if name not in known and name not in FORM_FIELDS
        if any(value not in ("", None, [], {}) for value in values)
    ]


def repeated(sent: Sent, single: Collection[str]) -> dict[str, str]:
    """Return a message for each name in `single` whose last value would hide another."""
    return {
        name: f"It takes one value, and was sent {len(values)} times{_for_files(values)}."
        for name, values in sent.items()
        if name in single and any(value not in ("", values[-1]) for value in values)
    }


def _misspelt(name: str, fields: Iterable[str]) -> str | None:
    """Return the field that differs from `name` only in case, separators and a letter or two."""
    given = _letters(name)
    for known in fields:
        meant = _letters(known)
        if abs(len(given) - len(meant)) <= 1 and SequenceMatcher(None, given, meant).ratio() > 0.8:
            return known
    return None


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name).lower()


def _for_files(values: list[Any]) -> str:
    names = [str(value.name) for value in values if isinstance(value, UploadedFile)]
    return f" (for {', '.join(names[:3])}{' and more' if names[3:] else ''})" if names else ""
