"""The what-if questions."""

from dataclasses import asdict
from functools import cache

from preservation.catalogue.models import Job
from preservation.forecast import grouping
from preservation.forecast.grouping_model import GroupingScenario
from preservation.forecast.simulation import blue_waters, comparison
from preservation.planning.durability.assessment import assess
from preservation.planning.what_ifs.durability import DURABILITY
from preservation.planning.what_ifs.grouping import GROUPING
from preservation.planning.what_ifs.layouts import LAYOUTS
from tests.web.routes.roles import OVERSEERS, STAFF

ROUTES = {
    ("planning", "get"): (OVERSEERS, ""),
    ("plan-durability", "get"): (OVERSEERS, ""),
    ("plan-durability-result", "get"): (OVERSEERS, "durability_assessed"),
    ("plan-durability-start", "post"): (OVERSEERS, ""),
    ("api:plan-durability", "get"): (OVERSEERS, ""),
    ("api:plan-durability", "post"): (OVERSEERS, ""),
    ("plan-efficiency", "get"): (OVERSEERS, ""),
    ("api:plan-efficiency", "get"): (OVERSEERS, ""),
    ("plan-cartridges", "get"): (OVERSEERS, ""),
    ("api:plan-cartridges", "get"): (OVERSEERS, ""),
    ("plan-syncs", "get"): (OVERSEERS, ""),
    ("api:plan-syncs", "get"): (OVERSEERS, ""),
    ("plan-layouts", "get"): (OVERSEERS, ""),
    ("plan-layouts-result", "get"): (OVERSEERS, "layouts_compared"),
    ("plan-layouts-start", "post"): (STAFF, ""),
    ("api:plan-layouts", "post"): (STAFF, ""),
    ("plan-grouping", "get"): (OVERSEERS, ""),
    ("plan-grouping-result", "get"): (OVERSEERS, "formations_compared"),
    ("plan-grouping-start", "post"): (STAFF, ""),
    ("api:plan-grouping", "post"): (STAFF, ""),
}


@cache
def results():
    layouts = comparison.compare(blue_waters.paper_scenario("small", requests=blue_waters.FEWEST))
    formations = grouping.compare_formations(GroupingScenario(families=5, regions=4))
    return {LAYOUTS.job: asdict(layouts), GROUPING.job: asdict(formations)}


def furnish(owner):
    done = {
        kind: Job.objects.create(kind=kind, state="done", result=result).id
        for kind, result in results().items()
    }
    assessed = Job.objects.create(
        kind=DURABILITY.job, state="done", result=asdict(assess(longest=5))
    )
    return {
        "layouts_compared": done[LAYOUTS.job],
        "formations_compared": done[GROUPING.job],
        "durability_assessed": assessed.id,
    }
