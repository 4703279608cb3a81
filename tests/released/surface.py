"""The names that outside scripts rely on, a line each. Run as a module, it records the new ones."""

import os
import re
from argparse import _SubParsersAction
from dataclasses import fields
from pathlib import Path

import django
from django.urls import get_resolver

from preservation.cli.main import _parser
from preservation.config.options import Options

RECORD = Path(__file__).with_name("surface.txt")
_COMMON = {"-h", "--help", "--home", "--json"}
_METHODS = ("get", "post", "put", "patch", "delete")


def commands(parser):
    yield parser.prog
    for action in parser._actions:
        if isinstance(action, _SubParsersAction):
            for child in action.choices.values():
                yield from commands(child)
            continue
        for name in action.option_strings or [f"<{action.dest}>"]:
            if name not in _COMMON or parser.prog == "strongroom":
                yield f"{parser.prog} {name}"
                yield from (f"{parser.prog} {name} {choice}" for choice in action.choices or ())


def routes(resolver, prefix="/"):
    """A caller never sees the name of a part of an address, so only its kind is kept."""
    for entry in resolver.url_patterns:
        address = prefix + re.sub(r"<(\w+):\w+>", r"<\1>", str(entry.pattern))
        if hasattr(entry, "url_patterns"):
            yield from routes(entry, address)
        elif view := getattr(entry.callback, "cls", None):
            yield from (f"route {address} {m.upper()}" for m in _METHODS if hasattr(view, m))
        else:
            yield f"route {address}"


def options():
    for section in fields(Options):
        yield from (f"option {section.name}.{option.name}" for option in fields(section.type))


def offered():
    return {*commands(_parser()), *routes(get_resolver()), *options()}


def recorded():
    return set(RECORD.read_text().splitlines())


if __name__ == "__main__":
    os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
    django.setup()
    RECORD.write_text("".join(f"{line}\n" for line in sorted(recorded() | offered())))
