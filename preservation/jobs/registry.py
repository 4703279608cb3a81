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
_at_site: set[str] = set()
_duties: list[Duty] = []


def handles(kind: str, *, at_site: bool = False) -> Callable[[AnyHandler], AnyHandler]:
    """Register a job's handler. It must do no harm when run again after a kill.

    With `at_site`, the job's argument `site` names the site on whose host it must run.
    """

    def register(handler: AnyHandler) -> AnyHandler:
        _handlers[kind] = handler
        if at_site:
            _at_site.add(kind)
        return handler

    return register


def duty(function: Duty) -> Duty:
    """Register something quick for the scheduler to do at every tick."""
    _duties.append(function)
    return function


def handler_for(kind: str) -> Handler:
    _load(until=kind)
    return _handlers[kind]


def runs_at_site(kind: str) -> bool:
    _load(until=kind)
    return kind in _at_site


def duties() -> list[Duty]:
    _load()
    return _duties


@cache
def _load(until: str = "") -> None:
    """A command that runs one kind of job need not wait for the modules of all."""
    for module in settings.STRONGROOM_JOB_MODULES:
        import_module(module)
        if until in _handlers and _handlers[until].__module__ == module:
            return
