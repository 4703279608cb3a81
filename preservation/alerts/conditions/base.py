"""Defines a condition: a function that yields the current problems of one kind of alert."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from types import ModuleType
from typing import NotRequired, Self, TypedDict, Unpack

from django.db.models import QuerySet

from preservation.alerts.links import Link
from preservation.catalogue.models import Alert, Severity


class Pointers(TypedDict):
    """Where an alert sends its reader."""

    about: Sequence[Link]  # the pages of its subject
    do: Sequence[Link]  # the pages on which to act
    command: NotRequired[str]  # that does the same


@dataclass(frozen=True)
class Problem:
    """Something that needs attention, with the text of its alert."""

    subject: str  # the same for as long as the problem lasts, so that it opens one alert
    severity: Severity
    title: str
    advice: str  # for someone at the pages
    about: Sequence[Link] = ()
    do: Sequence[Link] = ()
    command: str = ""

    @classmethod
    def notice(cls, subject: str, title: str, advice: str, **pointers: Unpack[Pointers]) -> Self:
        return cls(subject, Severity.NOTICE, title, advice, **pointers)

    @classmethod
    def warning(cls, subject: str, title: str, advice: str, **pointers: Unpack[Pointers]) -> Self:
        return cls(subject, Severity.WARNING, title, advice, **pointers)

    @classmethod
    def critical(cls, subject: str, title: str, advice: str, **pointers: Unpack[Pointers]) -> Self:
        return cls(subject, Severity.CRITICAL, title, advice, **pointers)

    @property
    def advice_at_prompt(self) -> str:
        return with_command(self.advice, self.command)


def with_command(advice: str, command: str) -> str:
    return f"{advice} Command: `{command}`." if command else advice


Problems = Iterator[Problem]
AlertCondition = Callable[[], Problems]

_declared: list[AlertCondition] = []


def alert_kind(kind: str) -> Callable[[AlertCondition], AlertCondition]:
    """Declare a condition. Its `kind` is stored and sent to webhooks, so it must never change."""

    def declare(condition: AlertCondition) -> AlertCondition:
        condition.__name__ = kind  # where the kind is read, as in 1.0.0
        _declared.append(condition)
        return condition

    return declare


def declared_in(*modules: ModuleType) -> tuple[AlertCondition, ...]:
    return tuple(each for m in modules for each in _declared if each.__module__ == m.__name__)


def acknowledged(condition: AlertCondition) -> QuerySet[Alert]:
    """Return the condition's alerts, open or closed, that someone has acknowledged."""
    return Alert.objects.filter(kind=condition.__name__).exclude(acknowledged_at=None)
