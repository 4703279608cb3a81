"""The registry of job handlers and periodic tasks.

Services register themselves here, so that this layer never imports them.
"""

from collections.abc import Callable
from functools import cache, wraps
from importlib import import_module
from typing import ParamSpec

from django.conf import settings

from preservation.results import Data, as_data

# A handler takes the `Run` and the job's arguments by name, and returns the job's result.
Handler = Callable[..., Data]
Arguments = ParamSpec("Arguments")
PeriodicTask = Callable[[], None]

_handlers: dict[str, Handler] = {}
_at_site: set[str] = set()
_periodic_tasks: list[PeriodicTask] = []


def handles(
    kind: str, *, at_site: bool = False
) -> Callable[[Callable[Arguments, object]], Callable[Arguments, Data]]:
    """Register a job's handler. It must do no harm when run again after a kill.

    It returns a dataclass or None, which is stored in the job's row as plain data.
    With `at_site`, the job's argument `site` names the site on whose host it must run.
    """

    def register(function: Callable[Arguments, object]) -> Callable[Arguments, Data]:
        @wraps(function)
        def handler(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Data:
            return as_data(function(*args, **kwargs)) or {}

        _handlers[kind] = handler
        if at_site:
            _at_site.add(kind)
        return handler

    return register


def periodic(function: PeriodicTask) -> PeriodicTask:
    """Register a quick task that the scheduler runs at every tick."""
    _periodic_tasks.append(function)
    return function


def handler_for(kind: str) -> Handler:
    _load(until=kind)
    return _handlers[kind]


def runs_at_site(kind: str) -> bool:
    _load(until=kind)
    return kind in _at_site


def periodic_tasks() -> list[PeriodicTask]:
    _load()
    return _periodic_tasks


@cache
def _load(until: str = "") -> None:
    """Import the modules that register handlers, stopping once the kind `until` has one."""
    for module in settings.STRONGROOM_JOB_MODULES:
        import_module(module)
        if until in _handlers and _handlers[until].__module__ == module:
            return
