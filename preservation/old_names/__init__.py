"""Keeps the modules and names of earlier releases importable. No code of ours uses them.

`table.py` says where each one is now. Where its successor works differently, `wrappers.py` or
`adapters.py` gives it back its released behaviour.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

from preservation.old_names.table import MODULES, NAMES, WRAPPED, WRAPPERS_ELSEWHERE

_ROOT = "preservation."


class OldModule(ModuleType):
    """A module whose `__getattr__` serves the names that have been renamed or have moved.

    Setting such a name sets the new one, so a program that patches a module still takes effect.
    """

    def __getattr__(self, name: str) -> Any:
        path = self.__name__.removeprefix(_ROOT)
        if f"{path}.{name}" in MODULES:
            return import_module(f"{self.__name__}.{name}")
        if name == "__all__":  # for `import *`
            home = import_module(_ROOT + MODULES.get(path, path))
            return [each for each in {*vars(home), *NAMES.get(path, ())} if each[0] != "_"]
        if not (place := _place_of(self, name)):
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")
        found = getattr(*place)
        if wrapper := WRAPPED.get(f"{path}:{name}"):
            where = WRAPPERS_ELSEWHERE.get(wrapper, f"old_names.wrappers:{wrapper}")
            return resolve_name(_ROOT + where)(found)
        return found

    def __setattr__(self, name: str, value: Any) -> None:
        # Python binds each submodule in its package, which must not replace anything elsewhere.
        is_submodule = getattr(value, "__name__", None) == f"{self.__name__}.{name}"
        if not is_submodule and (place := _place_of(self, name)):
            setattr(*place, value)
        else:
            super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        if place := _place_of(self, name):
            delattr(*place)
        else:
            super().__delattr__(name)


class OldNameFinder:
    """An import finder for the modules in the table. It leaves every other to Python."""

    def find_spec(
        self, name: str, search: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        path = name.removeprefix(_ROOT) if name.startswith(_ROOT) else ""
        if path in MODULES:
            return ModuleSpec(name, _MovedLoader(name, ""), is_package=True)
        if path in NAMES and (spec := PathFinder.find_spec(name, search)):
            spec.loader = _RenamedLoader(name, str(spec.origin))
            return spec
        return None


class _MovedLoader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        module.__doc__ = import_module(_ROOT + MODULES[self.name.removeprefix(_ROOT)]).__doc__
        module.__class__ = OldModule


class _RenamedLoader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        module.__class__ = OldModule


def install() -> None:
    sys.meta_path.insert(0, OldNameFinder())


def _place_of(module: ModuleType, name: str) -> tuple[ModuleType, str] | None:
    """Return the module and the name that an old name now has, or None if it has not changed."""
    path = module.__name__.removeprefix(_ROOT)
    new = NAMES.get(path, {}).get(name)
    if name.startswith("__") or not (new or path in MODULES):
        return None
    elsewhere, _, name = (new or name).rpartition(":")
    return import_module(_ROOT + (elsewhere or MODULES.get(path, path))), name
