"""Plan a migration, look ahead, or ask what a scheme or a layout would cost."""

from argparse import ArgumentParser

from preservation.cli.commands.plan import figures, migration, migrations
from preservation.cli.commands.plan.what_ifs import add_flags
from preservation.planning.what_ifs import WHAT_IFS

_MODULES = {"migration": migration, "migrations": migrations, "figures": figures}
QUESTIONS = (*_MODULES, *(each.name for each in WHAT_IFS))


def configure(parser: ArgumentParser) -> None:
    add = parser.add_subparsers(metavar="QUESTION", required=True).add_parser
    for name, module in _MODULES.items():
        module.configure(add(name, help=module.__doc__, description=module.__doc__))
    for each in WHAT_IFS:
        add_flags(each, add(each.name, help=each.summary, description=each.summary))
