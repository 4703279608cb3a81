"""The capacity page, which charts the blanks that each site takes."""

from typing import Any

from preservation.forecast.capacity import YEAR
from preservation.planning.capacity.outlook import SiteOutlook, forecast
from preservation.planning.what_ifs.capacity import CAPACITY
from preservation.web import charts
from preservation.web.planning.what_ifs import Context, WhatIfPage, table_context

_POINTS = 200
_USUAL_SPAN = 5 * YEAR


def _context(**given: Any) -> Context:
    outlook = forecast(**given)
    found, drawn = outlook.result(), [_chart(site) for site in outlook.sites]
    return table_context(CAPACITY.table(found, given)) | vars(found) | {"charts": drawn}


def _chart(site: SiteOutlook) -> charts.Chart:
    """Chart the site's demand for blanks, far enough to show the last limit being passed."""
    span = 1.1 * (max(site.days_of_blanks or 0, site.days_of_slots or 0) or _USUAL_SPAN)
    unit, length = ("Years", YEAR) if span > 2 * YEAR else ("Days", 1)
    days = [span * point / _POINTS for point in range(_POINTS + 1)]
    series = {"Taken": [(day / length, site.demand.taken_by(day)) for day in days]}
    for name, limit in (("Blanks", site.blanks), ("With every free slot filled", site.room_for)):
        if limit is not None:
            series[name] = [(0, limit), (span / length, limit)]
    return charts.lines(
        f"Blanks taken at {site.site}",
        site.sentence,
        charts.Axis(f"{unit} from today", "{:g}".format),
        charts.Axis("Cartridges", lambda n: f"{n:,.0f}" if n == round(n) else ""),
        series,
    )


PAGE = WhatIfPage(CAPACITY, _context)
