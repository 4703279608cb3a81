"""The jobs that answer the slow what-ifs for pages and routes."""

from typing import Any

from preservation.forecast.durability.scenario import Durability
from preservation.forecast.grouping import GroupingForecast
from preservation.forecast.simulation.scenario import LayoutComparison
from preservation.jobs.registry import handles
from preservation.jobs.run import Run
from preservation.planning.what_ifs import durability, grouping, layouts


@handles(layouts.LAYOUTS_JOB)
def compare_layouts(run: Run, **question: Any) -> LayoutComparison:
    from preservation.forecast.simulation.comparison import STEPS  # no other job needs SimPy

    run.step("Simulating", STEPS)
    run.remember(unit="runs")
    return layouts.LAYOUTS.answer(run.advance, **layouts.LAYOUTS.parse(question))


@handles(grouping.GROUPING_JOB)
def compare_formations(run: Run, **question: Any) -> GroupingForecast:
    run.step("Simulating")
    return grouping.GROUPING.answer(**grouping.GROUPING.parse(question))


@handles(durability.DURABILITY_JOB)
def assess_durability(run: Run, **question: Any) -> Durability:
    run.step("Working out the chances of loss")
    return durability.DURABILITY.answer(**durability.DURABILITY.parse(question))
