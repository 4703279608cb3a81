"""The efficiency page, which shows the given file and scheme among those of the paper's Table 1."""

from itertools import product

from preservation.forecast.efficiency import DISCREPANCY, efficiency
from preservation.parity.scheme import Scheme
from preservation.planning.what_ifs.declaration import Table
from preservation.planning.what_ifs.efficiency import EFFICIENCY
from preservation.web import charts
from preservation.web.planning.what_ifs import Context, WhatIfPage, table_context

_SINGLE = Scheme(1, 0)
_TABLE_1_SCHEMES, _TABLE_1_SIZES = (_SINGLE, Scheme(4, 1), Scheme(8, 2)), (160, 16_000)
_CHARTED_SIZES = [10 ** (fifths / 5) for fifths in range(10, 41)]  # in MB, up to 100 TB


def _context(size_mb: float, scheme: Scheme, **drive: float) -> Context:
    schemes = list(dict.fromkeys([*_TABLE_1_SCHEMES, scheme]))
    cases, rows = list(product(sorted({*_TABLE_1_SIZES, size_mb}), schemes)), []
    for size, each in cases:
        given = {"size_mb": size, "scheme": each, **drive}
        headings, [row] = EFFICIENCY.table(EFFICIENCY.answer(**given), given)
        rows.append(row)
    share, single_share = (efficiency(size_mb, s, **drive).efficiency for s in (scheme, _SINGLE))
    return table_context(Table(headings, rows), cases.index((size_mb, scheme))) | {
        "file": f"{size_mb:,.15g} MB",
        "share": f"{share:.2%}",
        "single_share": scheme != _SINGLE and f"{single_share:.2%}",
        "discrepancy": DISCREPANCY,
        "charts": [_chart(schemes, **drive)],
    }


def _chart(schemes: list[Scheme], **drive: float) -> charts.Chart:
    curves = {
        str(each): [(mb, efficiency(mb, each, **drive).efficiency) for mb in _CHARTED_SIZES]
        for each in schemes
    }
    return charts.lines(
        "Efficiency by size and scheme",
        " ".join(
            f"{name}: {points[0][1]:.1%} at {_megabytes(points[0][0])}, "
            f"and {points[-1][1]:.1%} at {_megabytes(points[-1][0])}."
            for name, points in curves.items()
        ),
        charts.Axis("Size of the file", _megabytes, logarithmic=True),
        charts.Axis("Efficiency", "{:.0%}".format),
        curves,
    )


def _megabytes(size: float) -> str:
    unit, name = (10**6, "TB") if size >= 10**6 else (10**3, "GB") if size >= 10**3 else (1, "MB")
    return f"{size / unit:g} {name}"


PAGE = WhatIfPage(EFFICIENCY, _context)
