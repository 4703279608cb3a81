"""Converts the dataclasses that services return to plain data, and back.

A field's name is its JSON key. A job's row, `--json` and the API all follow from the dataclass.
"""

from dataclasses import field, fields, is_dataclass
from typing import Any, NewType, TypeVar

Data = dict[str, Any]  # a result as a job's row stores it
Result = TypeVar("Result")


# Text in a result, for which the API's schema still gives a format.
UuidText = NewType("UuidText", str)
Url = NewType("Url", str)
IsoDate = NewType("IsoDate", str)
IsoTime = NewType("IsoTime", str)


def about(help_text: str, **default: Any) -> Any:
    """Declare a field with the sentence that the API's schema shows for it."""
    return field(metadata={"serializer_kwargs": {"help_text": help_text}}, **default)


def optional(help_text: str = "") -> Any:
    """Declare a field whose key is left out while its value is None."""
    return field(
        default=None, metadata={"optional": True, "serializer_kwargs": {"help_text": help_text}}
    )


def as_data(value: Any) -> Any:
    """Return the value with each dataclass in it turned into a dictionary."""
    if is_dataclass(value):
        return {
            each.name: as_data(getattr(value, each.name))
            for each in fields(value)
            if getattr(value, each.name) is not None or "optional" not in each.metadata
        }
    if isinstance(value, dict):
        return {key: as_data(item) for key, item in value.items()}
    if isinstance(value, list):
        return [as_data(item) for item in value]
    if type(value) is tuple:
        return tuple(map(as_data, value))
    return value


def from_data(kind: type[Result], data: object) -> Result:
    """Return the dataclass that `as_data` turned into `data`, such as a job's stored result."""
    import msgspec

    return msgspec.convert(data, kind, strict=False)


def from_row(kind: type[Result], row: object, **given: Any) -> Result:
    """Return a dataclass whose fields, unless given, are the row's attributes of the same names."""
    names = [each.name for each in fields(kind) if each.name not in given]  # type: ignore[arg-type]
    return kind(**{name: getattr(row, name) for name in names}, **given)
