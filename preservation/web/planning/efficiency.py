"""How much of the drives' time goes into reading one file."""

from django.http import HttpResponse
from django.views.decorators.http import require_safe

from preservation.accounts.permissions import Ability, needs
from preservation.forecast.efficiency import DISCREPANCY, efficiency
from preservation.parity.scheme import Scheme
from preservation.web import charts
from preservation.web.gate import SignedIn
from preservation.web.planning.forms import EfficiencyForm
from preservation.web.planning.what_ifs import Context, render_answer

_SINGLE = Scheme(1, 0)
_TABLE_1_SCHEMES, _TABLE_1_SIZES = (_SINGLE, Scheme(4, 1), Scheme(8, 2)), (160, 16_000)
_CHARTED_SIZES = [10 ** (fifths / 5) for fifths in range(10, 41)]  # in MB, up to 100 TB


@needs(Ability.OVERSEE)
@require_safe
def page(request: SignedIn) -> HttpResponse:
    return render_answer(request, "planning/efficiency.html", EfficiencyForm, _answer)


def _answer(size_mb: float, scheme: Scheme, overhead: float, rate: float) -> Context:
    schemes = dict.fromkeys([*_TABLE_1_SCHEMES, scheme])
    table = {
        (size, each): efficiency(size, each, overhead, rate)
        for size in sorted({*_TABLE_1_SIZES, size_mb})
        for each in schemes
    }
    curves = {
        str(each): [(mb, efficiency(mb, each, overhead, rate).efficiency) for mb in _CHARTED_SIZES]
        for each in schemes
    }
    chart = charts.lines(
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
    return {
        "file": f"{size_mb:,.15g} MB",
        "share": f"{table[size_mb, scheme].efficiency:.2%}",
        "single_share": scheme != _SINGLE and f"{table[size_mb, _SINGLE].efficiency:.2%}",
        "discrepancy": DISCREPANCY,
        "charts": [chart],
        "headings": ["File", "Scheme", "Efficiency", "MB/s per drive", "Tape-seconds"],
        "rows": [
            (
                [
                    f"{size:,.15g} MB",
                    str(each),
                    f"{found.efficiency:.2%}",
                    f"{found.effective_rate:,.2f}",
                    f"{found.tape_seconds:,.2f}",
                ],
                (size, each) == (size_mb, scheme),
            )
            for (size, each), found in table.items()
        ],
    }


def _megabytes(size: float) -> str:
    unit, name = (10**6, "TB") if size >= 10**6 else (10**3, "GB") if size >= 10**3 else (1, "MB")
    return f"{size / unit:g} {name}"
