"""Simulate each layout, on the Blue Waters paper's platform or on a site, and recommend one."""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict, replace
from typing import TYPE_CHECKING

from preservation.cli.arguments import text
from preservation.cli.opening import open_archive
from preservation.cli.output import Output
from preservation.errors import WrongUsage
from preservation.forecast.bounds import require_positive
from preservation.forecast.simulation.blue_waters import REQUESTS, WORKLOADS, paper_scenario
from preservation.forecast.simulation.scenario import LibraryScenario
from preservation.parity.scheme import Scheme
from preservation.units import counted, parse_duration

if TYPE_CHECKING:
    from preservation.forecast.simulation.results import LayoutComparison


def configure(parser: ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group().add_argument
    source("--workload", choices=WORKLOADS, help="the paper's range of sizes (mixed)")
    source("--site", type=text, metavar="NAME", help="its hardware, and the work on record")
    add = parser.add_argument
    add("--scheme", type=Scheme.parse, metavar="D+P", help="to try at the site, for its own")
    add("--requests", type=int, default=REQUESTS, metavar="N", help=f"in a run ({REQUESTS})")
    add("--seed", type=int, default=1, metavar="N", help="of the paper's workload (1)")
    add("--balance-every", type=parse_duration, metavar="TIME", help="the load balancer's period")
    parser.set_defaults(run=run)


def run(given: Namespace, output: Output) -> None:
    from preservation.forecast.simulation.comparison import compare
    from preservation.forecast.simulation.results import OVERLOAD

    scenario = _scenario(given)
    if given.balance_every is not None:
        scenario = replace(scenario, balance_every=given.balance_every.total_seconds())
        require_positive("load balancer's period", scenario.balance_every)
    comparison = compare(scenario)
    output.report |= asdict(comparison)
    _present(comparison, output)
    output.say(OVERLOAD)
    output.say(f"Recommended: {comparison.recommended}. {comparison.reason}", "bold")


def _scenario(given: Namespace) -> LibraryScenario:
    if not given.site:
        if given.scheme:
            raise WrongUsage("--scheme needs --site: the paper has its own mix of schemes.")
        return paper_scenario(given.workload or "mixed", requests=given.requests, seed=given.seed)
    open_archive()
    from preservation.planning.site_workload import site_scenario
    from preservation.storage.ledger.lookups import site_named

    return site_scenario(site_named(given.site), requests=given.requests, scheme=given.scheme)


def _present(comparison: "LayoutComparison", output: Output) -> None:
    from preservation.forecast.simulation.results import three_digits

    hardware, standings = comparison.hardware, comparison.standings
    output.say(
        f"{comparison.name}: {counted(hardware.drives, 'drive')}, {counted(hardware.arms, 'arm')}, "
        f"{comparison.requests:,} requests at {three_digits(comparison.rate)} an hour."
    )
    columns = {
        "Layout": [f"{s.layout} ({s.layout.in_paper})" for s in standings],
        "Weighted s/GB": [three_digits(s.working.weighted_response) for s in standings],
        "Mounts each": [f"{s.working.mounts:.1f}" for s in standings],
        "Drive load": [f"{s.working.drive_load:.1%}" for s in standings],
        "Sustains an hour": [
            three_digits(s.sustained.rate) if s.sustained else "-" for s in standings
        ],
        "MB/s then": [
            three_digits(s.sustained.throughput) if s.sustained else "-" for s in standings
        ],
    }
    if any(s.published for s in standings):
        columns["In the paper"] = [
            three_digits(s.published) if s.published else "-" for s in standings
        ]
    output.table(list(columns), zip(*columns.values(), strict=True))
