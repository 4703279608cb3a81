"""Plan a migration, look ahead, or ask what a scheme or a layout would cost."""

from argparse import ArgumentParser
from importlib import import_module

QUESTIONS = (  # its modules
    "migration",
    "migrations",
    "figures",
    "capacity",
    "durability",
    "efficiency",
    "cartridges",
    "syncs",
    "layouts",
    "grouping",
)


def configure(parser: ArgumentParser) -> None:
    questions = parser.add_subparsers(metavar="QUESTION", required=True)
    for name in QUESTIONS:
        module = import_module(f"{__name__}.{name}")
        about = module.__doc__
        module.configure(questions.add_parser(name, help=about, description=about))
