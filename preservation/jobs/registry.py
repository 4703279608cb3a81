"""What each kind of job does, and what the scheduler looks after.

Services register themselves here, so that this layer never imports them.
"""

from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any, TypeVar

from django.conf import settings

# A handler takes the `Run` and the job's arguments by name, and returns the job's result.
Handler = Callable[..., dict[str, Any]]
Duty = Callable[[], None]
AnyHandler = TypeVar("AnyHandler", bound=Handler)

_handlers: dict[str, Handler] = {}
_duties: list[Duty] = []


def handles(kind: str) -> Callable[[AnyHandler], AnyHandler]:
    """Register a job's handler. It must do no harm when run again after a kill."""

    def register(handler: AnyHandler) -> AnyHandler:
        _handlers[kind] = handler
        return handler

    return register


def duty(function: Duty) -> Duty:
    """Register something quick for the scheduler to do at every tick."""
    _duties.append(function)
    return function


def handler_for(kind: str) -> Handler:
    _load()
    return _handlers[kind]


def duties() -> list[Duty]:
    _load()
    return _duties


@cache
def _load() -> None:
    for module in settings.STRONGROOM_JOB_MODULES:
        import_module(module)
