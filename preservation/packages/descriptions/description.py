"""The fields that are taken from a description, whichever standard it follows."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from typing import Any

FIELDS = ("title", "creators", "dates", "identifiers", "subjects", "rights")

_NOT_TEXT = re.compile("[\0\ud800-\udfff]")  # neither XML nor PostgreSQL can hold these


@dataclass(frozen=True)
class Description:
    """A description's fields. Values are as their author wrote them, dates included."""

    title: str = ""
    creators: tuple[str, ...] = ()
    dates: tuple[str, ...] = ()
    identifiers: tuple[str, ...] = ()
    subjects: tuple[str, ...] = ()
    rights: tuple[str, ...] = ()
    standard: str = ""  # empty when nothing was supplied, or nothing understood

    def __bool__(self) -> bool:
        return any(getattr(self, field) for field in FIELDS)

    def lacks(self, fields: Iterable[str] = FIELDS) -> list[str]:
        return [field for field in fields if not getattr(self, field)]

    def completed_by(self, other: "Description") -> "Description":
        gaps = self.lacks([*FIELDS, "standard"])
        return replace(self, **{field: getattr(other, field) for field in gaps})

    def tidied(self) -> "Description":
        lists: dict[str, Any] = {f: distinct(map(tidy, getattr(self, f))) for f in FIELDS[1:]}
        return replace(self, title=tidy(self.title), **lists)

    @classmethod
    def from_dict(cls, facts: dict[str, Any]) -> "Description":
        lists: dict[str, Any] = {field: tuple(facts.get(field, ())) for field in FIELDS[1:]}
        return cls(facts.get("title", ""), standard=facts.get("standard", ""), **lists)

    def as_dict(self) -> dict[str, Any]:
        return {
            name: list(value) if isinstance(value, tuple) else value
            for name, value in asdict(self).items()
        }


@dataclass(frozen=True)
class Original:
    """A description as it was handed in."""

    name: bytes
    content: bytes
    mtime: int


def tidy(text: str) -> str:
    """Return text without its line breaks and indents, and with its accents composed."""
    return unicodedata.normalize("NFC", " ".join(_NOT_TEXT.sub("\ufffd", text).split()))


def distinct(values: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(filter(None, values)))


def first(values: Iterable[str]) -> str:
    return next(filter(None, values), "")
