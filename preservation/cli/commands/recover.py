"""Rebuild the catalogue from the cartridges of one site or more."""

from argparse import ArgumentParser, Namespace

from preservation.cli import opening
from preservation.cli.arguments import (
    BARCODES_HELP,
    add_device_options,
    device_addresses_from,
    names_devices,
    path,
    repeatable,
    text,
)
from preservation.cli.commands.adopt import report_adopt
from preservation.cli.databases import add_database_option, naming_database
from preservation.cli.output import Output
from preservation.config.home import Home
from preservation.errors import WrongUsage


def configure(parser: ArgumentParser) -> None:
    option, folder = parser.add_argument, "a folder that holds `cartridges`"
    option("--from", **repeatable("folders", path), metavar="LIBRARY_FOLDER", help=folder)
    add_device_options(parser)
    option("--site", type=text, metavar="NAME", help="whose the real library must be")
    option("--archive", type=text, metavar="ID", help="which, if the libraries hold several")
    standalone = "all those of a standalone drive"
    option(
        "--cartridge",
        **repeatable("barcodes", text),
        metavar="BARCODE",
        help=f"{standalone}; {BARCODES_HELP}",
    )
    add_database_option(parser)
    parser.set_defaults(run=run)


def run(given: Namespace, output: Output) -> None:
    if not names_devices(given) and (given.site or given.barcodes):
        raise WrongUsage("--site and --cartridge are for a real library. Give --drive.")
    if not (given.folders or names_devices(given)):
        raise WrongUsage("Give --from LIBRARY_FOLDER, or a real library's --changer and --drive.")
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
    with naming_database(home, given.database):
        opening.start_django()
        from preservation.storage.recovery.register_libraries import RealLibrary, register_libraries

        real = None
        if names_devices(given):
            real = RealLibrary(
                device_addresses_from(given), given.site, given.archive, given.barcodes
            )
        with opening.locked(home):
            opening.migrate()
            sites = register_libraries(given.folders, real, given.archive)
    from preservation.storage.recovery.rebuild_catalogue import adopt_sites

    with output.progress() as watcher:
        output.record(adopt_sites(sites, watcher))
    report_adopt(output.report, output)
