"""The cartridges page, which charts the given scheme among the usual ones."""

from typing import Any

from preservation.forecast.cartridges import SCHEMES
from preservation.parity.scheme import Scheme
from preservation.planning.what_ifs.cartridges import CARTRIDGES
from preservation.web import charts
from preservation.web.planning.what_ifs import Context, WhatIfPage, table_context


def _context(scheme: Scheme, **given: Any) -> Context:
    schemes = sorted({*SCHEMES, scheme}, key=lambda each: (each.parity, each.data))
    found, chosen = CARTRIDGES.answer(scheme=schemes, **given), schemes.index(scheme)
    series = {
        "With parity": [cost.cartridges for cost in found.schemes],
        "As a mirror": [cost.mirror_cartridges for cost in found.schemes],
    }
    chart = charts.bars(
        "Cartridges for each scheme", [*map(str, schemes)], series, "{:,.0f}".format
    )
    table = table_context(CARTRIDGES.table(found, given), chosen)
    return table | {"cost": found.schemes[chosen], "charts": [chart]}


PAGE = WhatIfPage(CARTRIDGES, _context)
