"""Finds the parts of a form, a query or a JSON object that would be dropped without being read."""

import re
from collections.abc import Collection, Iterable
from difflib import SequenceMatcher
from typing import Any

from django.core.files.uploadedfile import UploadedFile

from preservation.http import ignored_fields

Sent = dict[str, list[Any]]  # each name, with all of its values

_MOST_COMPARED = 100  # comparing is slow, and a body can hold a great many names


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
            ignored_fields.note([prefix + name])
    return {prefix + name: fault for name, fault in faults.items()}


def extras(sent: Sent, known: Collection[str]) -> list[str]:
    """Return the names that are not known. One with no value loses nothing, and is left out."""
    return [
        name
        for name, values in sent.items()
        if name not in known and name != "csrfmiddlewaretoken"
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
    for field in fields:
        meant = _letters(field)
        if abs(len(given) - len(meant)) <= 1 and SequenceMatcher(None, given, meant).ratio() > 0.8:
            return field
    return None


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name).lower()


def _for_files(values: list[Any]) -> str:
    names = [str(value.name) for value in values if isinstance(value, UploadedFile)]
    return f" (for {', '.join(names[:3])}{' and more' if names[3:] else ''})" if names else ""
