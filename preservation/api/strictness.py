"""Refuses or reports what a serializer would silently ignore: unknown and repeated fields."""

from collections.abc import Collection, Iterator
from typing import Any

from django.utils.datastructures import MultiValueDict
from rest_framework.exceptions import ValidationError
from rest_framework.permissions import SAFE_METHODS
from rest_framework.request import Request
from rest_framework.serializers import ListField, MultipleChoiceField, Serializer

from preservation.http import ignored_fields

_FORMAT = "format"  # DRF reads this parameter on every route
_PAGING = ("page", "page_size")


def check_body(serializer: Serializer[Any], given: Any) -> None:
    """Check a request's body. Its route reads no query, so any parameter is reported as ignored."""
    ignored_fields.note(ignored_fields.extras(_sent(ignored_fields.query()), [_FORMAT]))
    _refuse(dict(_unknown(serializer, given)) | _repeated(serializer, given))


def check_query(serializer: Serializer[Any], request: Request) -> None:
    """Check a request's query. An unknown parameter is refused only if the request changes data."""
    sent, known = _sent(request.query_params), [*serializer.fields, _FORMAT]
    if request.method in SAFE_METHODS:
        ignored_fields.note(ignored_fields.extras(sent, [*known, *_PAGING]))
    else:
        _refuse(ignored_fields.unknown(sent, known))
    _refuse(_repeated(serializer, request.query_params))


def check_keys(given: dict[str, str], known: Collection[str]) -> None:
    """Refuse unknown keys that came in a header."""
    _refuse(ignored_fields.unknown(_sent(given), known))


def check_paging(request: Request) -> None:
    _refuse(ignored_fields.repeated(_sent(request.query_params), _PAGING))


def _refuse(faults: dict[str, str]) -> None:
    if faults:
        # JSON can hold half of a surrogate pair, which an answer cannot.
        names = {name: name.encode(errors="backslashreplace").decode() for name in faults}
        raise ValidationError({names[name]: fault for name, fault in faults.items()})


def _sent(given: dict[str, Any]) -> ignored_fields.Sent:
    if isinstance(given, MultiValueDict):
        return dict(given.lists())
    return {name: [value] for name, value in given.items()}


def _repeated(serializer: Serializer[Any], given: Any) -> dict[str, str]:
    if not isinstance(given, MultiValueDict):
        return {}
    many = (ListField, MultipleChoiceField)
    single = [name for name, field in serializer.fields.items() if not isinstance(field, many)]
    return ignored_fields.repeated(_sent(given), single)


def _unknown(field: Any, given: Any, prefix: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(given, list) and hasattr(field, "child"):
        for item in given:
            yield from _unknown(field.child, item, prefix)
    elif isinstance(field, Serializer) and isinstance(given, dict):
        yield from ignored_fields.unknown(_sent(given), list(field.fields), prefix).items()
        for name, inner in field.fields.items():
            yield from _unknown(inner, given.get(name), f"{prefix}{name}.")
