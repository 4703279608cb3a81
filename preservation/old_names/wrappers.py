"""Each function here makes a released name out of its successor. `table.WRAPPED` names them.

They import what they need only when called, since some old names are used without Django.
"""

from collections.abc import Callable
from functools import cache, partial, wraps
from inspect import Parameter, Signature, signature, unwrap
from operator import attrgetter
from typing import Any

from preservation.old_names.table import OLD_KEYWORDS
from preservation.results import as_data


@cache
def returning_dicts(function: Callable[..., object]) -> Callable[..., Any]:
    @wraps(function)
    def released(*args: Any, **kwargs: Any) -> Any:
        return as_data(function(*args, **kwargs))

    return released


def returning_barcodes(erase: Callable[..., Any]) -> Callable[..., list[str]]:
    return lambda run, barcodes: erase(run, barcodes).erased


# Each of these makes one of a what-if's released commands, routes or pages from its declaration.

page_view, page_start = attrgetter("show"), attrgetter("start")


@cache
def page_form(page: Any) -> type:
    added_since = ("batch", "busy", "slow", "seed") if page.what_if.name == "grouping" else ()
    return type(page.form.__name__, (page.form,), dict.fromkeys(added_since))  # None removes each


def what_if_configure(what_if: Any) -> Callable[..., None]:
    from preservation.cli.commands.plan.what_ifs import add_flags

    return partial(add_flags, what_if)


def what_if_run(what_if: Any) -> Callable[..., None]:
    from preservation.cli.commands.plan.what_ifs import print_answer

    return partial(print_answer, what_if)


@cache
def as_formats(result: Any) -> type:
    def released(self: Any, identified: Any, event: Any, warnings: list[str]) -> None:
        result.__init__(self, event, warnings, identified=identified)

    return type("Formats", (result,), {"__init__": released})


def returning_copy_dicts(map_copies: Callable[..., Any]) -> Callable[..., Any]:
    return lambda package: [
        vars(copy) | {"spare": copy.spare, "holding": copy.holding} for copy in map_copies(package)
    ]


def for_sets(function: Callable[..., Any]) -> Callable[..., Any]:
    from preservation.storage.retirement.emptying import sets_to_empty

    return partial(function, kinds=[sets_to_empty])


def for_cartridges(function: Callable[..., Any]) -> Callable[..., Any]:
    from preservation.storage.retirement.emptying import cartridges_to_empty

    return partial(function, kinds=[cartridges_to_empty])


def _taking_user(name: str = "", place: int = 0, *, checked: bool = False) -> Callable[..., Any]:
    """Return a wrapper that gives an action the user, if any, that 1.0.0 took at `place`."""

    @cache
    def wrapper(action: Any) -> Callable[..., Any]:
        from preservation.actions.caller import Caller

        class Unchecked(Caller):
            def require(self, ability: object) -> None:
                """Allow every role, also in the actions that this one calls."""

        parameters = [*signature(action).parameters.values()][1:]
        if name:
            parameters.insert(place, Parameter(name, Parameter.POSITIONAL_OR_KEYWORD))

        def released(*args: Any, **kwargs: Any) -> Any:
            rest = list(args)
            user = None if not name else kwargs.pop(name) if name in kwargs else rest.pop(place)
            # Of a family's settings, 1.0.0 checked the role only for this one.
            is_checked = checked or kwargs.get("retention_years") is not None
            return action((Caller if is_checked else Unchecked)(user), *rest, **kwargs)

        vars(released)["__signature__"] = Signature(parameters)
        return released

    return wrapper


no_user, user_0, owner_0 = _taking_user(), _taking_user("user"), _taking_user("owner")
user_1, user_2 = _taking_user("user", 1), _taking_user("user", 2)
depositor_3 = _taking_user("depositor", 3)
custodian_1, custodian_2 = (_taking_user("user", place, checked=True) for place in (1, 2))
requester_1, approver_1, decliner_1 = (
    _taking_user(name, 1, checked=True) for name in ("requester", "approver", "decliner")
)


def returning_job(action: Any) -> Callable[..., Any]:
    """Make an `ask_…(user, …)` out of an action. Those did not check the user's role."""
    from preservation.actions.caller import Caller

    return lambda user, *args, **kwargs: unwrap(action)(Caller(user), *args, **kwargs).job


@cache
def with_old_keywords(function: Callable[..., Any]) -> Callable[..., Any]:
    now = signature(function)
    names = {OLD_KEYWORDS.get(name, name): name for name in now.parameters}

    @wraps(function)
    def released(*args: Any, **kwargs: Any) -> Any:
        return function(*args, **{names.get(old, old): value for old, value in kwargs.items()})

    parameters = [now.parameters[new].replace(name=old) for old, new in names.items()]
    vars(released)["__signature__"] = now.replace(parameters=parameters)
    return released
