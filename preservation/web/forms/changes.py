"""Detects that a record has changed since its form was opened.

The form carries the values that it was opened with, so no model needs a version number.
"""

import json
from collections.abc import Mapping

from django.forms import BoundField, Form, Select
from django.http import HttpRequest

from preservation.errors import Rejected, WrongUsage
from preservation.http.ignored_fields import FORM_OPENED

Values = dict[str, list[str]]  # as a browser sends them
_TICKED = "on"


class RecordChanged(Rejected):
    """`untouched` are the fields that the person left alone, which can take their new values."""

    def __init__(self, changes: list[str], untouched: set[str]) -> None:
        super().__init__(
            f"Nothing was saved, because this has changed since you opened it. {' '.join(changes)} "
            "Check the form, and send it again if you still want to."
        )
        self.untouched = untouched


def snapshot(values: Mapping[str, object]) -> str:
    """Return the value of the hidden field that says what a form was opened with."""
    return json.dumps({name: texts for name, value in values.items() if (texts := _texts(value))})


def record_values(form: Form) -> dict[str, object]:
    """Return what the form shows of its record, which is its `initial`."""
    return {field.name: _shown(field) for field in form.visible_fields()}


def _shown(field: BoundField) -> object:
    value, widget = field.field.prepare_value(field.initial), field.field.widget
    if value in (None, "") and type(widget) is Select:  # a browser then shows the first choice
        return next((choice for choice, _ in widget.choices), "")
    return value


def require_unchanged(
    request: HttpRequest, now: Mapping[str, object], labels: Mapping[str, object]
) -> None:
    """Raise RecordChanged if a value in `now` is not the one that the form was opened with."""
    if FORM_OPENED not in request.POST:  # a script need not send it
        return
    opened = _parse(request.POST.get(FORM_OPENED, ""))
    changes = [
        f"{labels[name]} was {_in_words(before, value)}, and is now {_in_words(after, value)}."
        for name, value in now.items()
        if (before := opened.get(name, [])) != (after := _texts(value))
    ]
    if changes:
        sent = {name: _texts(request.POST.getlist(name)) for name in now}
        raise RecordChanged(changes, {name for name in now if sent[name] == opened.get(name, [])})


def _texts(value: object) -> list[str]:
    if isinstance(value, bool):
        return [_TICKED] if value else []
    values = value if isinstance(value, list | tuple | set) else [value]
    return sorted(str(each).replace("\r\n", "\n") for each in values if each not in (None, ""))


def _in_words(texts: list[str], like: object) -> str:
    if isinstance(like, bool):
        return "ticked" if texts else "not ticked"
    return f"“{', '.join(texts)}”" if texts else "empty"


def _parse(text: str) -> Values:
    try:
        return {name: _texts(value) for name, value in json.loads(text).items()}
    except (ValueError, AttributeError, RecursionError):
        raise WrongUsage("The form is damaged. Open its page again.") from None
