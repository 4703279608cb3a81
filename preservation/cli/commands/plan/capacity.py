"""When each site runs out of blanks and of slots."""

from argparse import ArgumentParser, Namespace

from preservation.cli.arguments import text
from preservation.cli.opening import open_archive
from preservation.cli.output import Output
from preservation.forecast.capacity import YEAR


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--rate", type=text, metavar="SIZE/PERIOD", help="suppose this growth, like 20T/month")
    add("--window", type=int, default=YEAR, metavar="DAYS", help=f"of past growth ({YEAR})")
    parser.set_defaults(run=run)


def run(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.forecast.capacity import parse_rate
    from preservation.planning.capacity.outlook import forecast

    outlook = forecast(parse_rate(given.rate) if given.rate else None, given.window)
    output.report |= (summary := outlook.summary())
    output.table(
        ["Site", "Blanks", "Needed in a year", "Out of blanks", "Free slots", "Out of slots"],
        (
            [
                site["site"],
                f"{site['blanks']:,}",
                f"{site['needed_in_a_year']:,}",
                site["out_of_blanks_on"] or "-",
                "-" if site["free_slots"] is None else f"{site['free_slots']:,}",
                site["out_of_slots_on"] or "-",
            ]
            for site in summary["sites"]
        ),
    )
    output.say()
    for site in outlook.sites:
        output.say(site.sentence)
    output.say(outlook.basis)
    output.say()
    for assumption in summary["assumptions"]:
        output.say(assumption, "dim")
