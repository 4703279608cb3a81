"""When each site runs out of blanks and of slots."""

from django import forms
from django.http import HttpResponse
from django.views.decorators.http import require_safe

from preservation.accounts.permissions import Ability, needs
from preservation.forecast.capacity import YEAR, parse_rate
from preservation.planning.capacity.outlook import SiteOutlook, forecast
from preservation.web import charts
from preservation.web.fields import ParsedField
from preservation.web.gate import SignedIn
from preservation.web.planning.what_ifs import Context, render_answer

_POINTS = 200
_USUAL_SPAN = 5 * YEAR


class CapacityForm(forms.Form):
    rate = ParsedField(
        parse_rate,
        label="Suppose this growth (optional)",
        required=False,
        help_text="Of the whole archive, like 500G/day, 20T/month or 100T/year.",
    )
    window = forms.IntegerField(label="Days of past growth to go by", initial=YEAR)


@needs(Ability.OVERSEE)
@require_safe
def page(request: SignedIn) -> HttpResponse:
    return render_answer(request, "planning/capacity.html", CapacityForm, _answer)


def _answer(rate: float | None, window: int) -> Context:
    outlook = forecast(rate, window)
    summary = outlook.summary()
    return summary | {
        "charts": [_chart(site) for site in outlook.sites],
        "headings": [
            *("Site", "Blanks", "Needed in a year", "Out of blanks", "Free slots", "Out of slots")
        ],
        "rows": [
            (
                [
                    site["site"],
                    f"{site['blanks']:,}",
                    f"{site['needed_in_a_year']:,}",
                    str(site["out_of_blanks_on"] or "—"),
                    "—" if site["free_slots"] is None else f"{site['free_slots']:,}",
                    str(site["out_of_slots_on"] or "—"),
                ],
                False,
            )
            for site in summary["sites"]
        ],
    }


def _chart(site: SiteOutlook) -> charts.Chart:
    """Far enough to show the last limit being passed."""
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
