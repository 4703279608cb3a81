"""Each function here makes a released name out of its successor. `table.WRAPPED` names them.

They import what they need only when called, since some old names are used without Django.
"""

from collections.abc import Callable
from functools import cache, wraps
from typing import Any

from preservation.results import as_data


@cache
def returning_dicts(function: Callable[..., object]) -> Callable[..., Any]:
    @wraps(function)
    def released(*args: Any, **kwargs: Any) -> Any:
        return as_data(function(*args, **kwargs))

    return released


def as_serializer(kind: type) -> type:
    from preservation.api.results import serializer_for

    return serializer_for(kind)


def returning_barcodes(erase: Callable[..., Any]) -> Callable[..., list[str]]:
    return lambda run, barcodes: erase(run, barcodes).erased


@cache
def as_filter_serializer(filters: Any) -> type:
    from preservation.old_names.list_filters import serializer_of

    return serializer_of(filters)


@cache
def as_filter_form(filters: Any) -> type:
    from preservation.old_names.list_filters import form_of

    return form_of(filters)
