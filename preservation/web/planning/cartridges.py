"""The cartridges that each scheme takes, against mirroring."""

from django.http import HttpResponse
from django.views.decorators.http import require_safe

from preservation.accounts.permissions import Ability, needs
from preservation.forecast.cartridges import SCHEMES, cartridge_cost
from preservation.parity.scheme import Scheme
from preservation.tape.generations import Generation
from preservation.web import charts
from preservation.web.gate import SignedIn
from preservation.web.planning.forms import CartridgesForm
from preservation.web.planning.what_ifs import Context, render_answer


@needs(Ability.OVERSEE)
@require_safe
def page(request: SignedIn) -> HttpResponse:
    return render_answer(request, "planning/cartridges.html", CartridgesForm, _answer)


def _answer(size: int, scheme: Scheme, generation: Generation) -> Context:
    schemes = sorted({*SCHEMES, scheme}, key=lambda each: (each.parity, each.data))
    costs = {each: cartridge_cost(size, each, generation) for each in schemes}
    chart = charts.bars(
        "Cartridges for each scheme",
        [str(each) for each in schemes],
        {
            "With parity": [cost.cartridges for cost in costs.values()],
            "As a mirror": [cost.mirror_cartridges for cost in costs.values()],
        },
        "{:,.0f}".format,
    )
    return {
        "cost": costs[scheme],
        "charts": [chart],
        "headings": ["Scheme", "Cartridges", "As a mirror", "Losses survived", "Long-run share"],
        "rows": [
            (
                [
                    cost.scheme,
                    f"{cost.cartridges:,}",
                    f"{cost.mirror_cartridges:,}",
                    cost.tolerance,
                    f"{cost.share_of_mirror:.1%}",
                ],
                each == scheme,
            )
            for each, cost in costs.items()
        ],
    }
