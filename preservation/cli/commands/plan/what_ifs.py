"""Derives a what-if's flags and printed answer from its declaration."""

from argparse import ArgumentParser, Namespace
from functools import partial
from typing import Any

from preservation.cli.arguments import text
from preservation.cli.opening import open_archive
from preservation.cli.output import Output
from preservation.planning.what_ifs.declaration import Input, Table, WhatIf


def add_flags(what_if: WhatIf[Any], parser: ArgumentParser) -> None:
    for name, each in what_if.inputs.items():
        # An input with its own parser takes other spellings of its choices too, such as lto-9.
        choices = each.choices if each.choices and each.type is str else None
        parser.add_argument(
            f"--{name.replace('_', '-')}",
            type=text if each.type is str else each.type,
            action="append" if each.repeated else "store",
            default=None if each.repeated or each.default == "" else each.default,
            required=each.required,
            choices=choices,
            metavar=None if choices else each.metavar,
            help=_help(each).replace("%", "%%"),
        )
    parser.set_defaults(run=partial(print_answer, what_if))


def print_answer(what_if: WhatIf[Any], given: Namespace, output: Output) -> None:
    inputs = what_if.parse(vars(given))
    if what_if.needs_archive(inputs):
        open_archive()
    found = output.record(what_if.answer(**inputs))
    if what_if.intro:
        output.say(what_if.intro(found))
    for part in (what_if.table(found, inputs), *what_if.notes(found, inputs)):
        if isinstance(part, Table):
            output.table(part.headings, part.cells("-"))
        elif isinstance(part, str):
            output.say(part)
        else:
            output.say(*part)


def _help(each: Input) -> str:
    if each.repeated:
        return f"{each.description} It may be repeated."
    return each.description + ("" if each.default in (None, "") else f" Default: {each.default}.")
