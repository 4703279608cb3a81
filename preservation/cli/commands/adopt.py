"""Take into the catalogue whatever the cartridges hold that it does not know."""

from argparse import ArgumentParser, Namespace
from typing import Any

from preservation.cli.auto_adopt import adopt_and_report
from preservation.cli.opening import find_site, open_as_caller
from preservation.cli.outcomes import require_success
from preservation.cli.output import Output
from preservation.errors import Rejected
from preservation.units import counted


def configure(parser: ArgumentParser) -> None:
    add = parser.add_mutually_exclusive_group().add_argument
    add("--site", metavar="NAME", help="read only this site's cartridges")
    add("--if-due", action="store_true", help="only sites that are due, and need no operator")
    parser.set_defaults(run=run)


def run(given: Namespace, output: Output) -> None:
    caller = open_as_caller(output)
    from preservation.actions.sites import adopt_site
    from preservation.storage.ledger.stale_catalogue import require_current

    if given.if_due:
        adopt_and_report(output)
        require_current("Revising, deleting and erasing")
        if problems := output.report.get("adoption", {}).get("problems"):
            raise Rejected("\n".join(problems))
        return
    site = None if given.site is None else find_site(given.site)
    output.record(adopt_site(caller, site).result())
    report_adopt(output.report, output)


def report_adopt(result: dict[str, Any], output: Output) -> None:
    """Print how `adopt` or `recover` went, and raise unless it went well."""
    from preservation.catalogue.models import Package, PackageState

    deleted = Package.objects.filter(state=PackageState.DELETED).count()
    aside = f" ({deleted:,} deleted)" if deleted else ""
    output.say(
        f"The catalogue has {counted(result['packages'], 'package')}{aside}, "
        f"{result['adopted']:,} of "
        f"them new, after taking in {counted(result['indexes'], 'index record')}."
    )
    if result["missing"]:
        missing = ", ".join(result["missing"])
        output.say(f"Missing: {missing}. `strongroom alerts` says what a rebuild needs.")
    for site in result["offline"]:
        output.say(f"The site {site} is offline. If it comes back, run `strongroom adopt`.")
    for warning in result["warnings"]:
        output.warn(warning)
    if result["problems"]:
        raise Rejected("\n".join(result["problems"] + result["unfinished"]))
    require_success(result, output)
