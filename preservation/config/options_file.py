"""Reads strongroom.toml into `Options`, with an error that names whatever is wrong."""

import tomllib
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from datetime import timedelta
from pathlib import Path
from typing import Any, TypeVar, get_origin

from preservation.config.options import Options
from preservation.errors import WrongUsage
from preservation.units import Size, parse_duration, parse_size

Section = TypeVar("Section")


def read_options(path: Path) -> Options:
    """Return the options in `path`, with defaults for whatever it leaves out."""
    try:
        return _section(Options, tomllib.loads(path.read_text(encoding="utf-8-sig")), "")
    except FileNotFoundError:
        return Options()
    except (OSError, ValueError, WrongUsage) as error:
        raise WrongUsage(f"{path}: {error}") from error


def _section(kind: type[Section], table: Mapping[str, object], prefix: str) -> Section:
    types = {option.name: option.type for option in fields(kind)}  # type: ignore[arg-type]
    for name in table.keys() - types.keys():
        raise WrongUsage(f"there is no option {prefix}{name}. Known here: {', '.join(types)}.")
    return kind(**{name: _value(types[name], table[name], prefix + name) for name in table})


def _value(kind: Any, given: object, name: str) -> object:
    match given:
        case dict() if isinstance(kind, type) and is_dataclass(kind):
            return _section(kind, given, f"{name}.")
        case str() | int() if kind is Size:
            return parse_size(str(given))
        case str() if kind is timedelta:
            return parse_duration(given)
        case list() if get_origin(kind) is tuple:
            return tuple(_value(str, item, name) for item in given)
        case int() if kind is float:
            return float(given)
        case _ if type(given) is kind:
            return given
    raise WrongUsage(f"{name} cannot be {given!r}.")
