"""Reading a request's JSON."""

from collections.abc import Mapping
from typing import IO, Any

from rest_framework.exceptions import ParseError, ValidationError
from rest_framework.parsers import JSONParser
from rest_framework.utils import json


class Json(JSONParser):
    """Parses a request's JSON, and refuses a key that is given two different values."""

    def parse(
        self,
        stream: IO[Any],
        media_type: str | None = None,
        parser_context: Mapping[str, Any] | None = None,
    ) -> Any:
        context = parser_context or {}
        try:
            text = stream.read().decode(context.get("encoding") or "utf-8")
            return json.loads(text, object_pairs_hook=_object)
        except (ValueError, LookupError) as error:
            raise ParseError(f"JSON parse error - {error}") from error
        except RecursionError as error:
            raise ParseError("The JSON is nested too deeply.") from error


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if found.setdefault(key, value) != value:
            name = key.encode(errors="backslashreplace").decode()
            raise ValidationError({name: "It takes one value, and was sent more than once."})
    return found
