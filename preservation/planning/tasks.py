"""The simulations as jobs. Each is checked when it is asked for, so a mistake is told at once."""

from dataclasses import asdict
from typing import Any

from preservation.catalogue.models import Job, User
from preservation.errors import WrongUsage
from preservation.forecast import grouping, grouping_scenario
from preservation.forecast.simulation.blue_waters import paper_scenario
from preservation.forecast.simulation.scenario import LibraryScenario
from preservation.jobs.queue import submit
from preservation.jobs.registry import handles
from preservation.jobs.run import Run
from preservation.parity.scheme import Scheme
from preservation.planning.site_workload import site_scenario
from preservation.storage.ledger.lookups import site_named

LAYOUTS, FORMATIONS = "compare layouts", "compare formations"
MOST_REQUESTS = 2000  # a simulation holds a worker that the archive needs


def ask_to_compare_layouts(owner: User, **question: Any) -> Job:
    _layouts_scenario(**question)
    return submit(LAYOUTS, owner=owner, **question)


def ask_to_compare_formations(owner: User, **question: Any) -> Job:
    _grouping_scenario(**question)
    return submit(FORMATIONS, owner=owner, **question)


@handles(LAYOUTS)
def compare_layouts(run: Run, **question: Any) -> dict[str, Any]:
    from preservation.forecast.simulation import comparison  # no other job needs SimPy

    run.step("Simulating", comparison.STEPS)
    run.remember(unit="runs")
    return asdict(comparison.compare(_layouts_scenario(**question), run.advance))


@handles(FORMATIONS)
def compare_formations(run: Run, **question: Any) -> dict[str, Any]:
    run.step("Simulating")
    return asdict(grouping.compare_formations(_grouping_scenario(**question)))


def _layouts_scenario(
    requests: int, seed: int, workload: str = "", site: str = "", scheme: str = ""
) -> LibraryScenario:
    if site and workload:
        raise WrongUsage("Choose a site or one of the paper's workloads, not both.")
    if site:
        tried = Scheme.parse(scheme) if scheme else None
        return site_scenario(site_named(site), requests=requests, scheme=tried)
    if scheme:
        raise WrongUsage("A scheme can be tried only at a site: the paper has its own mix of them.")
    return paper_scenario(workload or "mixed", requests=requests, seed=seed)


def _grouping_scenario(scheme: str, **figures: Any) -> grouping_scenario.GroupingScenario:
    return grouping_scenario.GroupingScenario(scheme=Scheme.parse(scheme), **figures)
