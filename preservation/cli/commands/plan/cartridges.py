"""How many cartridges each scheme takes, against mirrors that survive as many losses."""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict

from preservation.cli.output import Output
from preservation.forecast.cartridges import SCHEMES, cartridge_cost
from preservation.parity.scheme import Scheme
from preservation.tape.generations import generation_named
from preservation.units import format_size, parse_size


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--size", type=parse_size, default="1024T", help="how much is kept (1024T)")
    add("--scheme", type=Scheme.parse, action="append", metavar="D+P", help="may be repeated")
    add("--generation", type=generation_named, default="LTO-9", help="of the cartridges (LTO-9)")
    parser.set_defaults(run=run)


def run(given: Namespace, output: Output) -> None:
    costs = [cartridge_cost(given.size, each, given.generation) for each in given.scheme or SCHEMES]
    output.report["schemes"] = [asdict(cost) for cost in costs]
    output.table(
        ["Scheme", "Losses survived", "Cartridges", "As a mirror", "Long-run share of a mirror"],
        (
            [
                cost.scheme,
                cost.tolerance,
                f"{cost.cartridges:,}",
                f"{cost.mirror_cartridges:,}",
                f"{cost.share_of_mirror:.1%}",
            ]
            for cost in costs
        ),
    )
    output.say(
        f"For {format_size(given.size)} on {given.generation.name}, in whole sets, uncompressed. "
        "A mirror needs one more copy for each loss that it is to survive."
    )
