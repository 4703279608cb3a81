"""Move the catalogue from SQLite to PostgreSQL."""

from argparse import ArgumentParser, Namespace

from preservation.cli import opening
from preservation.cli.arguments import Subcommands
from preservation.cli.databases import add_database_option
from preservation.cli.output import Output
from preservation.config.home import Home


def configure(parser: ArgumentParser) -> None:
    actions = Subcommands(parser)
    moving = actions.add("move", move, "copy it to an empty database, and work on that")
    add_database_option(moving, required=True)


def move(given: Namespace, output: Output) -> None:
    home = Home.from_environment()
    if not home.has_catalogue():
        raise opening.NoArchive(home)
    opening.start_django()
    from preservation.storage.backups.postgresql import move_catalogue

    kept_aside = move_catalogue(home, given.database)
    output.report["kept_aside"] = kept_aside
    output.say(f"The catalogue is now in PostgreSQL. The SQLite file is kept in {kept_aside}.")
