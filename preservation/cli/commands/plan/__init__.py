"""Ask what a scheme or a layout would cost, before choosing it."""

from argparse import ArgumentParser
from importlib import import_module

QUESTIONS = (
    "capacity",
    "durability",
    "efficiency",
    "cartridges",
    "syncs",
    "layouts",
    "grouping",
)  # its modules


def configure(parser: ArgumentParser) -> None:
    questions = parser.add_subparsers(metavar="QUESTION", required=True)
    for name in QUESTIONS:
        module = import_module(f"{__name__}.{name}")
        about = module.__doc__
        module.configure(questions.add_parser(name, help=about, description=about))
