"""The chance of loss under each policy, and the longest safe interval between migrations."""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from typing import TYPE_CHECKING

from preservation.cli.arguments import text
from preservation.cli.opening import open_archive
from preservation.cli.output import Output
from preservation.forecast.durability.assumptions import PARAMETERS

if TYPE_CHECKING:
    from preservation.forecast.durability.results import PolicyDurability


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--policy", type=text, metavar="NAME", help="this one alone")
    add(
        "--copy",
        type=text,
        action="append",
        default=[],
        metavar="SITE:LAYOUT[:D+P]",
        help="of a proposed policy, to weigh beside the others; may be repeated",
    )
    assumptions = parser.add_argument_group("assumptions, in place of the archive's or the default")
    for name, figure in PARAMETERS.items():
        about = (figure.meaning[0].lower() + figure.meaning[1:]).replace("%", "%%")
        assumptions.add_argument(_option(name), type=float, metavar="N", help=about)
    parser.set_defaults(run=run)


def run(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.planning.durability.assessment import assess

    found = assess(given.policy, given.copy, **{name: getattr(given, name) for name in PARAMETERS})
    output.report |= asdict(found)
    output.table(found.headings, (standing.cells for standing in found.policies))
    for standing in found.policies:
        _present(standing, output)
    output.say("\nWhat this assumes", "bold")
    output.table(
        ["Option", "Meaning", "Value (90% range)", "Basis"],
        ([_option(each.name), each.meaning, each.told, each.basis] for each in found.assumptions),
    )
    output.say()
    for simplification in found.simplifications:
        output.say(f"- {simplification}")


def _present(standing: "PolicyDurability", output: Output) -> None:
    output.say(f"\n{standing.name}", "bold")
    output.say(standing.sentence)
    output.say(standing.causes)
    for note in standing.notes:
        output.say(note, "yellow")
    output.table(
        ["Site", "Scheme", "Days between audits", "Batches in a set"],
        ([each.site, each.scheme, f"{each.audit_days:g}", each.spread] for each in standing.copies),
    )
    output.say(f"Age of the cartridges, in years: {standing.age:g}. Parts: {standing.parts:,}.")


def _option(name: str) -> str:
    return f"--{name.replace('_', '-')}"
