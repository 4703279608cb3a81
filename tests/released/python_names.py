"""Records the Python names and signatures of a release, and finds those that no longer work.

`python -m tests.released.python_names check` prints each break. `records.py` makes the record,
`VERSION/python.txt`. There, a line names a module, and those below it name what it defines:

    LIMIT                      a constant, a type alias or a class with a library's constructor
    read(path, size=, *, to)   something to call; `=` marks a parameter that has a default
    Drive.load(barcode)        a member of a class, with its parameters as an instance sees them
    Offline < module:Failure   an exception, and a class that catches it
"""

import ast
import inspect
import os
import sys
import tempfile
from enum import Enum
from functools import partial
from importlib import import_module
from inspect import Parameter
from pathlib import Path
from typing import ParamSpec, TypeVar

import django

import preservation

FOLDER = Path(__file__).parent
_POSITIONAL = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
_VARIADIC = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)
_ANYTHING = "(*args, **kwargs)"
_ABSENT = object()


def is_ours(thing):
    return (getattr(thing, "__module__", None) or "").partition(".")[0] == "preservation"


def signature(thing, owner=None, name=None):
    """Returns the signature that a caller meets: a method's has no `self`."""
    if owner and inspect.isfunction(thing):
        static = isinstance(inspect.getattr_static(owner, name, None), staticmethod)
        thing = thing if static else partial(thing, None)
    return inspect.signature(thing)


def spell(signature):
    bare = [
        each.replace(annotation=each.empty, default=each.empty if each.default is each.empty else 0)
        for each in signature.parameters.values()
    ]
    return str(inspect.Signature(bare)).replace("=0", "=")


def parse(parameters):
    """Reverses `spell`."""
    source = f"lambda {parameters.replace('=', '=0')}: 0"
    return inspect.signature(eval(source))


# Recording


def assigned(statements):
    """Yields the names that a module's statements define. An import defines none."""
    for node in statements:
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            names = (each for each in ast.walk(node) if isinstance(each, ast.Name))
            yield from (each.id for each in names if isinstance(each.ctx, ast.Store))
        elif isinstance(node, ast.If):
            yield from assigned(node.body + node.orelse)


def has_own_constructor(cls):
    if issubclass(cls, Enum) or getattr(cls, "_is_protocol", False):
        return False
    first = next(base for base in cls.__mro__ if {"__init__", "__new__"} & vars(base).keys())
    return first is object or is_ours(first)


def method_parameters(cls, name):
    """An override that only hands its arguments on accepts what the method above it does."""
    owners = (base for base in cls.__mro__ if name in vars(base))
    spelled = (spell(signature(getattr(owner, name), owner, name)) for owner in owners)
    return next((each for each in spelled if each != _ANYTHING), _ANYTHING)


def describe_class(name, cls):
    yield name + (spell(signature(cls)) if has_own_constructor(cls) else "")
    if issubclass(cls, BaseException):
        yield from (f"{name} < {base.__module__}:{base.__name__}" for base in cls.__mro__[1:-3])
    members = {*getattr(cls, "__members__", ())}
    for base in filter(is_ours, cls.__mro__):
        members |= {*vars(base), *inspect.get_annotations(base)}
    for member in sorted(members):
        if member.startswith("_") or not has_member(cls, member):
            continue
        value = getattr(cls, member, None)
        if not inspect.isroutine(value) or inspect.ismethoddescriptor(value):
            yield f"{name}.{member}"
        elif is_ours(value):  # the rest are made by Django, from fields that are recorded
            yield f"{name}.{member}{method_parameters(cls, member)}"


def describe(module):
    defined = {*assigned(ast.parse(Path(module.__file__).read_text()).body)}
    for name in sorted(defined | {*getattr(module, "__all__", ())}):
        value = getattr(module, name, _ABSENT)
        if name.startswith("_") or value is _ABSENT or type(value) in (TypeVar, ParamSpec):
            continue
        if inspect.isclass(value) and is_ours(value) and name in defined:
            yield from describe_class(name, value)
        elif inspect.isfunction(inspect.unwrap(value)) or hasattr(value, "apply_async"):
            yield name + spell(signature(value))
        else:
            yield name


def record():
    root, lines = Path(preservation.__file__).parent, []
    paths = (path.relative_to(root.parent).with_suffix("") for path in root.rglob("*.py"))
    for name in sorted(".".join(path.parts).removesuffix(".__init__") for path in paths):
        lines += [name, *(f" {line}" for line in describe(import_module(name)))]
    destination = FOLDER / preservation.__version__ / "python.txt"
    destination.parent.mkdir(exist_ok=True)
    with destination.open("x") as file:
        file.writelines(f"{line}\n" for line in lines)


# Checking


def has_member(cls, name):
    """A field without a default is an attribute of instances alone, so its annotation counts."""
    annotated = (name in inspect.get_annotations(base) for base in cls.__mro__)
    return hasattr(cls, name) or any(name in vars(base) for base in cls.__mro__) or any(annotated)


def accepts_every_call(old, new):
    """Says whether `new` takes each call that `old` took, and gives each argument the same name."""
    olds, news = old.parameters.values(), new.parameters.values()
    if not {p.kind for p in olds if p.kind in _VARIADIC} <= {p.kind for p in news}:
        return False
    ordered = [p for p in olds if p.kind in _POSITIONAL]
    for before, now in zip(ordered, (p for p in news if p.kind in _POSITIONAL), strict=False):
        if before.kind is not before.POSITIONAL_ONLY and before.name != now.name:
            return False
    named = [p for p in olds if p.kind not in _VARIADIC]
    for given in (named, [p for p in named if p.default is p.empty]):
        least = sum(p.kind is p.POSITIONAL_ONLY for p in given)
        for count in (least, sum(p.kind in _POSITIONAL for p in given)):
            try:
                new.bind(*given[:count], **{p.name: p for p in given[count:]})
            except TypeError:
                return False
    return True


def fault(module, line):
    """Returns what is wrong with one recorded line, or None."""
    line, _, catcher = line.partition(" < ")
    path, called, parameters = line.removesuffix(")").partition("(")
    name, _, member = path.partition(".")
    value, owner = getattr(module, name, _ABSENT), None
    if value is _ABSENT:
        return None if member or catcher else "is gone"  # a class is reported once
    if catcher:
        home, _, base = catcher.partition(":")
        return None if issubclass(value, getattr(import_module(home), base)) else "does not hold"
    if member:
        if not (inspect.isclass(value) and has_member(value, member)):
            return "is gone"
        value, owner = getattr(value, member, None), value
    if not called:
        return "is now a method" if member and inspect.isfunction(value) else None
    if not callable(value):
        return "can no longer be called"
    now = signature(value, owner, member)
    return None if accepts_every_call(parse(parameters), now) else f"is now {spell(now)}"


def faults(lines):
    """Yields a sentence for each line of a record that today's code breaks."""
    module = None
    for line in lines:
        try:
            if not line.startswith(" "):
                name, module = line, None
                module = import_module(name)
            elif module and (found := fault(module, line.strip())):
                yield f"{name}:{line} {found}"
        except Exception as error:
            yield f"{name}:{line if module else ''} raises {error!r}"


def check():
    for path in sorted(FOLDER.glob("*/python.txt")):
        for found in faults(path.read_text().splitlines()):
            print(path.parent.name, found)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:  # importing the WSGI module takes a lock there
        os.environ["STRONGROOM_HOME"] = home
        os.environ["DJANGO_SETTINGS_MODULE"] = "preservation.config.settings"
        django.setup()
        {"record": record, "check": check}[sys.argv[1]]()
