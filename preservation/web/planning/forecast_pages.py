"""The charts and sentences of the what-if pages that are answered at once."""

from dataclasses import replace
from itertools import product
from typing import Any

from preservation.forecast import scheme_costs
from preservation.forecast.capacity import YEAR
from preservation.parity.scheme import Scheme
from preservation.planning.capacity.outlook import SiteOutlook, forecast
from preservation.planning.what_ifs.capacity import CAPACITY
from preservation.planning.what_ifs.declaration import Table
from preservation.planning.what_ifs.scheme_costs import CARTRIDGES, EFFICIENCY, SYNCS
from preservation.units import HOUR, counted, format_number, format_percent
from preservation.web import charts
from preservation.web.planning import what_ifs

_SINGLE = Scheme(1, 0)
# The cases in Table 1 of Hulen and Jaquette's paper, which the page always shows.
_TABLE_1_SCHEMES, _TABLE_1_SIZES = (_SINGLE, Scheme(4, 1), Scheme(8, 2)), (160, 16_000)
_CHARTED_SIZES = [10 ** (fifths / 5) for fifths in range(10, 41)]  # in MB, up to 100 TB


_POINTS = 200
_USUAL_SPAN = 5 * YEAR


def _capacity_context(**given: Any) -> what_ifs.Context:
    outlook = forecast(**given)
    found, drawn = outlook.result(), [_capacity_chart(site) for site in outlook.sites]
    return what_ifs.table_context(CAPACITY.table(found, given)) | vars(found) | {"charts": drawn}


def _capacity_chart(site: SiteOutlook) -> charts.Chart:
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
        charts.Axis("Cartridges", lambda n: format_number(n, 0) if n == round(n) else ""),
        series,
    )


def _cartridges_context(scheme: Scheme, **given: Any) -> what_ifs.Context:
    schemes = sorted({*scheme_costs.SCHEMES, scheme}, key=lambda each: (each.parity, each.data))
    found, chosen = CARTRIDGES.answer(scheme=schemes, **given), schemes.index(scheme)
    series = {
        "With parity": [cost.cartridges for cost in found.schemes],
        "As a mirror": [cost.mirror_cartridges for cost in found.schemes],
    }
    chart = charts.bars(
        "Cartridges for each scheme", [*map(str, schemes)], series, "{:,.0f}".format
    )
    table = what_ifs.table_context(CARTRIDGES.table(found, given), chosen)
    return table | {"cost": found.schemes[chosen], "charts": [chart]}


def _efficiency_context(size_mb: float, scheme: Scheme, **drive: float) -> what_ifs.Context:
    schemes = list(dict.fromkeys([*_TABLE_1_SCHEMES, scheme]))
    cases, rows = list(product(sorted({*_TABLE_1_SIZES, size_mb}), schemes)), []
    for size, each in cases:
        given = {"size_mb": size, "scheme": each, **drive}
        headings, [row] = EFFICIENCY.table(EFFICIENCY.answer(**given), given)
        rows.append(row)
    share, single_share = (
        scheme_costs.efficiency(size_mb, s, **drive).efficiency for s in (scheme, _SINGLE)
    )
    return what_ifs.table_context(Table(headings, rows), cases.index((size_mb, scheme))) | {
        "file": f"{size_mb:,.15g} MB",
        "share": format_percent(share, 2),
        "single_share": scheme != _SINGLE and format_percent(single_share, 2),
        "discrepancy": scheme_costs.DISCREPANCY,
        "charts": [_efficiency_chart(schemes, **drive)],
    }


def _efficiency_chart(schemes: list[Scheme], **drive: float) -> charts.Chart:
    curves = {
        str(each): [
            (mb, scheme_costs.efficiency(mb, each, **drive).efficiency) for mb in _CHARTED_SIZES
        ]
        for each in schemes
    }
    return charts.lines(
        "Efficiency by size and scheme",
        " ".join(
            f"{name}: {format_percent(points[0][1], 1)} at {_megabytes(points[0][0])}, "
            f"and {format_percent(points[-1][1], 1)} at {_megabytes(points[-1][0])}."
            for name, points in curves.items()
        ),
        charts.Axis("Size of the file", _megabytes, logarithmic=True),
        charts.Axis("Efficiency", "{:.0%}".format),
        curves,
    )


def _megabytes(size: float) -> str:
    unit, name = (10**6, "TB") if size >= 10**6 else (10**3, "GB") if size >= 10**3 else (1, "MB")
    return f"{size / unit:g} {name}"


class _SyncsForm(what_ifs.WhatIfForm):
    replaces = ("syncs", "seconds")  # with limits, so that the figures fit on the chart
    syncs = what_ifs.form_field(replace(SYNCS.inputs["syncs"], least=1, most=10**7))
    seconds = what_ifs.form_field(replace(SYNCS.inputs["seconds"], most=3600))


def _syncs_context(syncs: int, **given: Any) -> what_ifs.Context:
    counts = sorted({*scheme_costs.SYNC_COUNTS, syncs})
    found, chosen = SYNCS.answer(syncs=counts, **given), counts.index(syncs)
    chart = charts.bars(
        "Minutes added to each cartridge",
        [counted(count, "sync") for count in counts],
        {"Time added": [cost.sync_seconds / 60 for cost in found.costs]},
        lambda minutes: f"{format_number(minutes)} min",
    )
    return what_ifs.table_context(SYNCS.table(found, given), chosen) | {
        "minutes": found.costs[chosen].sync_seconds / 60,
        "hours": found.costs[chosen].streaming_seconds / HOUR,
        "slowdown": format_percent(found.costs[chosen].slowdown, 1),
        "advised": scheme_costs.ADVISED_SYNCS,
        "charts": [chart],
    }


CAPACITY_PAGE = what_ifs.WhatIfPage(CAPACITY, _capacity_context)
CARTRIDGES_PAGE = what_ifs.WhatIfPage(CARTRIDGES, _cartridges_context)
EFFICIENCY_PAGE = what_ifs.WhatIfPage(EFFICIENCY, _efficiency_context)
SYNCS_PAGE = what_ifs.WhatIfPage(SYNCS, _syncs_context, _SyncsForm)
PAGES = (CAPACITY_PAGE, CARTRIDGES_PAGE, EFFICIENCY_PAGE, SYNCS_PAGE)
