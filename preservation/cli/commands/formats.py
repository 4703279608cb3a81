"""List the file formats that each family holds."""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict

from preservation.cli.arguments import text
from preservation.cli.opening import open_archive
from preservation.cli.output import Output
from preservation.units import format_size


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("--family", type=text, metavar="NAME", help="only this family")
    parser.set_defaults(run=run)


def run(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.access.formats import format_inventory

    holdings = format_inventory(given.family)
    output.report["formats"] = [asdict(holding) for holding in holdings]
    output.table(
        ["Family", "PUID", "Format", "Files", "Size"],
        ([h.family, h.puid, h.name, f"{h.files:,}", format_size(h.bytes)] for h in holdings),
    )
    if not holdings:
        output.say("There are no files yet. Add some with `strongroom ingest PATH`.")
