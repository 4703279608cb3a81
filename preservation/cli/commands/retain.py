"""Set the date until which a package, or each new package of a family, must be kept."""

from argparse import ArgumentParser, Namespace

from preservation.cli.arguments import add_actor, day, text
from preservation.cli.opening import open_as_caller
from preservation.cli.output import Output
from preservation.errors import WrongUsage
from preservation.units import counted


def configure(parser: ArgumentParser) -> None:
    what = parser.add_mutually_exclusive_group(required=True).add_argument
    what("id", nargs="?", type=text, metavar="ID", help="a package's id, or its beginning")
    what("--family", type=text, metavar="NAME", help="set this family's default")
    how = parser.add_mutually_exclusive_group(required=True).add_argument
    how("--until", type=day, metavar="YYYY-MM-DD", help="for a package")
    how("--years", type=int, metavar="N", help="for a family, counted from each deposit")
    how("--lift", action="store_true", help="remove the date, or the default")
    add_actor(parser)
    parser.set_defaults(run=run)


def run(given: Namespace, output: Output) -> None:
    if (given.family and given.until) or (given.id and given.years is not None):
        raise WrongUsage("A package takes --until, and a family takes --years.")
    caller = open_as_caller(output, actor=given.actor)
    from preservation.access.summaries import find_package
    from preservation.actions.retention import set_family_retention, set_retention
    from preservation.ingest.families import find_family

    if given.family:
        family, years = find_family(given.family), given.years or 0
        set_family_retention(caller, family, years)
        output.report |= {"family": family.name, "retention_years": years}
        rule = f"must be kept for {counted(years, 'year')}" if years else "get no retention date"
        output.say(f"New packages of {family} {rule}.")
    else:
        set_retention(caller, package := find_package(given.id), given.until)
        output.report |= {"id": str(package.id), "retain_until": given.until}
        rule = f"must be kept until {given.until}" if given.until else "has no retention date"
        output.say(f"Package {package} ({package.title}) {rule}.")
