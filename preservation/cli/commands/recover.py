"""Rebuild the catalogue from the cartridges of one site or more."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from preservation.cli import opening
from preservation.cli.commands.adopt import conclude
from preservation.cli.output import Output
from preservation.config.home import Home
from preservation.errors import WrongUsage


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--from",
        dest="folders",
        type=Path,
        nargs="+",
        action="extend",
        required=True,
        metavar="LIBRARY_FOLDER",
        help="a folder that holds `cartridges`",
    )
    parser.set_defaults(run=run)


def run(given: Namespace, output: Output) -> None:
    for folder in given.folders:
        if not (folder / "cartridges").is_dir():
            raise WrongUsage(
                f"{folder} is not a library: it has no folder `cartridges`. "
                "Name one such as libraries/remote."
            )
    home = Home.from_environment()
    if home.path.exists() and not home.path.is_dir():
        raise WrongUsage(f"{home.path} is a file. An archive needs a folder.")
    home.prepare()
    opening.start_django()
    from preservation.storage.recovery.libraries import enrol
    from preservation.storage.recovery.merging import take_in

    with opening.locked(home):
        opening.migrate()
        sites = enrol(given.folders)
    with output.progress() as watcher:
        output.report |= take_in(sites, watcher)
    conclude(output.report, output)
