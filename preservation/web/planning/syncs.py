"""The syncs page, which charts the given number of syncs among the usual ones."""

from dataclasses import replace
from typing import Any

from preservation.forecast.syncs import ADVISED, COUNTS
from preservation.planning.what_ifs.syncs import SYNCS
from preservation.units import HOUR, counted
from preservation.web import charts
from preservation.web.planning.forms import WhatIfForm, form_field
from preservation.web.planning.what_ifs import Context, WhatIfPage, table_context


class _Form(WhatIfForm):
    replaces = ("syncs", "seconds")  # with limits, so that the figures fit on the chart
    syncs = form_field(replace(SYNCS.inputs["syncs"], least=1, most=10**7))
    seconds = form_field(replace(SYNCS.inputs["seconds"], most=3600))


def _context(syncs: int, **given: Any) -> Context:
    counts = sorted({*COUNTS, syncs})
    found, chosen = SYNCS.answer(syncs=counts, **given), counts.index(syncs)
    chart = charts.bars(
        "Minutes added to each cartridge",
        [counted(count, "sync") for count in counts],
        {"Time added": [cost.sync_seconds / 60 for cost in found.costs]},
        "{:,.1f} min".format,
    )
    return table_context(SYNCS.table(found, given), chosen) | {
        "minutes": found.costs[chosen].sync_seconds / 60,
        "hours": found.costs[chosen].streaming_seconds / HOUR,
        "slowdown": f"{found.costs[chosen].slowdown:,.1%}",
        "advised": ADVISED,
        "charts": [chart],
    }


PAGE = WhatIfPage(SYNCS, _context, _Form)
