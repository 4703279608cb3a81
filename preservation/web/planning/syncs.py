"""What syncs add to the time that it takes to fill a cartridge."""

from django.http import HttpResponse
from django.views.decorators.http import require_safe

from preservation.accounts.permissions import Ability, needs
from preservation.forecast.syncs import ADVISED, COUNTS, sync_cost
from preservation.parity.scheme import Scheme
from preservation.tape.generations import Generation
from preservation.units import HOUR, counted, format_size
from preservation.web import charts
from preservation.web.gate import SignedIn
from preservation.web.planning.forms import SyncsForm
from preservation.web.planning.what_ifs import Context, render_answer


@needs(Ability.OVERSEE)
@require_safe
def page(request: SignedIn) -> HttpResponse:
    return render_answer(request, "planning/syncs.html", SyncsForm, _answer)


def _answer(syncs: int, seconds: float, scheme: Scheme, generation: Generation) -> Context:
    costs = {n: sync_cost(n, generation, scheme, seconds) for n in sorted({*COUNTS, syncs})}
    chart = charts.bars(
        "Minutes added to each cartridge",
        [counted(count, "sync") for count in costs],
        {"Time added": [cost.sync_seconds / 60 for cost in costs.values()]},
        "{:,.1f} min".format,
    )
    return {
        "minutes": costs[syncs].sync_seconds / 60,
        "hours": costs[syncs].streaming_seconds / HOUR,
        "slowdown": f"{costs[syncs].slowdown:,.1%}",
        "advised": ADVISED,
        "charts": [chart],
        "headings": ["Syncs", "Minutes added", "Slower by", "Data between syncs"],
        "rows": [
            (
                [
                    f"{count:,}",
                    f"{cost.sync_seconds / 60:,.1f}",
                    f"{cost.slowdown:,.1%}",
                    format_size(cost.bytes_between),
                ],
                count == syncs,
            )
            for count, cost in costs.items()
        ],
    }
