"""Plan a migration, look ahead, or ask what a scheme or a layout would cost."""

from argparse import ArgumentParser

from preservation.cli.commands.plan.migrations import (
    configure_figures,
    configure_new_plan,
    configure_plans,
)
from preservation.cli.commands.plan.what_ifs import add_flags
from preservation.planning.what_ifs import WHAT_IFS

_OTHERS = {
    "migration": configure_new_plan,
    "migrations": configure_plans,
    "figures": configure_figures,
}
QUESTIONS = (*_OTHERS, *(each.name for each in WHAT_IFS))


def configure(parser: ArgumentParser) -> None:
    add = parser.add_subparsers(metavar="QUESTION", required=True).add_parser
    for name, configure_one in _OTHERS.items():
        configure_one(add(name, help=configure_one.__doc__, description=configure_one.__doc__))
    for each in WHAT_IFS:
        add_flags(each, add(each.name, help=each.summary, description=each.summary))
