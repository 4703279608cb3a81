"""The what-if that simulates each layout under one workload, and recommends one."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import timedelta
from typing import Any

from preservation.errors import WrongUsage
from preservation.forecast.scheme_costs import require_positive
from preservation.forecast.simulation.blue_waters import FEWEST, REQUESTS, WORKLOADS, paper_scenario
from preservation.forecast.simulation.scenario import (
    OVERLOAD,
    LayoutComparison,
    LayoutOutcome,
    LibraryScenario,
    three_digits,
)
from preservation.parity.scheme import Scheme
from preservation.planning.what_ifs import declaration
from preservation.units import counted, format_number, format_percent, parse_duration

LAYOUTS_JOB = "compare layouts"
MOST_REQUESTS = 2000  # in a job, which holds a worker that the archive needs


def _scenario(
    workload: str | None,
    site: str | None,
    scheme: Scheme | None,
    requests: int,
    seed: int,
    balance_every: timedelta | None,
) -> LibraryScenario:
    if site and workload:
        raise WrongUsage("Choose a site or one of the paper's workloads, not both.")
    if site:
        from preservation.planning.site_workload import site_scenario
        from preservation.storage.ledger.lookups import site_named

        scenario = site_scenario(site_named(site), requests=requests, scheme=scheme)
    elif scheme:
        raise WrongUsage("A scheme can be tried only at a site: the paper has its own mix of them.")
    else:
        scenario = paper_scenario(workload or "mixed", requests=requests, seed=seed)
    if balance_every is None:
        return scenario
    require_positive("load balancer's period", balance_every.total_seconds())
    return replace(scenario, balance_every=balance_every.total_seconds())


def _answer(advance: Callable[[int], None] = lambda steps: None, **given: Any) -> LayoutComparison:
    from preservation.forecast.simulation.comparison import compare

    return compare(_scenario(**given), advance)


def _table(found: LayoutComparison, given: declaration.Inputs) -> declaration.Table:
    columns: dict[str, Callable[[LayoutOutcome], object]] = {
        "Layout": lambda each: f"{each.layout} ({each.layout.in_paper})",
        "Weighted s/GB": lambda each: three_digits(each.working.weighted_response),
        "Mounts each": lambda each: format_number(each.working.mounts),
        "Drive load": lambda each: format_percent(each.working.drive_load, 1),
        "Sustains an hour": lambda each: each.sustained and three_digits(each.sustained.rate),
        "MB/s then": lambda each: each.sustained and three_digits(each.sustained.throughput),
    }
    if any(each.published for each in found.standings):
        columns["In the paper"] = lambda each: each.published and three_digits(each.published)
    return declaration.Table.of(found.standings, columns)


def _intro(found: LayoutComparison) -> str:
    hardware = found.hardware
    return (
        f"{found.name}: {counted(hardware.drives, 'drive')}, {counted(hardware.arms, 'arm')}, "
        f"{found.requests:,} requests at {three_digits(found.rate)} an hour."
    )


def _notes(found: LayoutComparison, given: declaration.Inputs) -> Iterator[declaration.Paragraph]:
    yield OVERLOAD
    yield f"Recommended: {found.recommended}. {found.reason}", "bold"


LAYOUTS = declaration.WhatIf(
    name="layouts",
    title="Layouts",
    question="Which layout answers soonest, and bears most work?",
    summary="Simulate each layout, on the Blue Waters paper's platform or on a site, "
    "and recommend one.",
    inputs={
        "workload": declaration.Input(
            str, "Workload", "The paper's range of sizes (mixed).", choices=[*WORKLOADS]
        ),
        "site": declaration.Input(
            str, "Site", "Its hardware and recorded work.", metavar="NAME", longest=200
        ),
        "scheme": declaration.scheme_input("To try at a site in place of its own, like 4+2."),
        "requests": declaration.Input(
            int,
            "Requests",
            "More give steadier figures, and take longer.",
            default=REQUESTS,
            least=FEWEST,
            most=MOST_REQUESTS,
        ),
        "seed": declaration.Input(
            int, "Seed", "Draws the paper's workload.", default=1, least=0, most=2**32 - 1
        ),
        "balance_every": declaration.Input(
            parse_duration, "The load balancer's period", metavar="TIME", command_only=True
        ),
    },
    answer=_answer,
    result=LayoutComparison,
    table=_table,
    intro=_intro,
    notes=_notes,
    needs_archive=lambda given: bool(given["site"]),
    job=LAYOUTS_JOB,
    check=_scenario,
)
