"""How much longer a cartridge takes to fill, for the syncs that it sees."""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict

from preservation.cli.output import Output
from preservation.forecast.syncs import ADVISED, COUNTS, SYNC_SECONDS, sync_cost
from preservation.parity.scheme import Scheme
from preservation.tape.generations import generation_named
from preservation.units import HOUR, format_size


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--syncs", type=int, action="append", metavar="N", help="a cartridge; may be repeated")
    add("--seconds", type=float, default=SYNC_SECONDS, metavar="S", help="for each sync (3)")
    add("--scheme", type=Scheme.parse, default="1+0", metavar="D+P", help="of the set (1+0)")
    add("--generation", type=generation_named, default="LTO-9", help="of the cartridges (LTO-9)")
    parser.set_defaults(run=run)


def run(given: Namespace, output: Output) -> None:
    counts = given.syncs or COUNTS
    costs = [sync_cost(count, given.generation, given.scheme, given.seconds) for count in counts]
    output.report["costs"] = [asdict(cost) for cost in costs]
    output.table(
        ["Syncs", "Minutes added", "Slower by", "Data between syncs"],
        (
            [
                f"{cost.syncs:,}",
                f"{cost.sync_seconds / 60:,.1f}",
                f"{cost.slowdown:.1%}",
                format_size(cost.bytes_between),
            ]
            for cost in costs
        ),
    )
    output.say(
        f"Without a stop, an {given.generation.name} cartridge fills in "
        f"{costs[0].streaming_seconds / HOUR:.1f} hours. Aim for fewer than {ADVISED} syncs."
    )
