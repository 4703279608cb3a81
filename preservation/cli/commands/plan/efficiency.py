"""How much of the drives' time goes into reading one file from unmounted cartridges."""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict

from preservation.cli.output import Output
from preservation.forecast.efficiency import DISCREPANCY, OVERHEAD, RATE, efficiency
from preservation.parity.scheme import Scheme


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--size-mb", type=float, required=True, metavar="N", help="the file, in millions of bytes")
    add("--scheme", type=Scheme.parse, required=True, metavar="D+P", help="1+0 is a single tape")
    add("--overhead", type=float, default=OVERHEAD, metavar="S", help="seconds a mount (150)")
    add("--rate", type=float, default=RATE, metavar="MBPS", help="a drive's MB a second (140)")
    parser.set_defaults(run=run)


def run(given: Namespace, output: Output) -> None:
    found = efficiency(given.size_mb, given.scheme, given.overhead, given.rate)
    output.report |= asdict(found) | {"note": DISCREPANCY}
    row = [
        f"{given.size_mb:,.15g} MB",
        given.scheme,
        f"{found.tape_seconds:.2f}",
        f"{found.effective_rate:.2f}",
        f"{found.efficiency:.2%}",
    ]
    output.table(["File", "Scheme", "Tape-seconds", "MB/s per drive", "Efficiency"], [row])
    output.say(f"At {given.rate:g} MB/s, with {given.overhead:g} s of overhead for each mount.")
    output.say(DISCREPANCY)
