"""The layouts compared by simulation, and the one that is recommended."""

from typing import Any
from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import redirect
from django.views.decorators.http import require_POST, require_safe

from preservation.accounts.permissions import Ability, needs
from preservation.forecast.simulation.comparison import OVERLOAD, rounded
from preservation.forecast.simulation.scenario import Hardware, Layout
from preservation.planning.tasks import LAYOUTS, ask_to_compare_layouts
from preservation.web import charts
from preservation.web.gate import SignedIn
from preservation.web.planning.answering import Answer, from_job, job_of
from preservation.web.planning.forms import LayoutsForm
from preservation.web.submitting import submit

_TEMPLATE = "planning/layouts.html"


@needs(Ability.OVERSEE)
@require_safe
def page(request: SignedIn, id: UUID | None = None) -> HttpResponse:
    job = job_of(request, LAYOUTS, id)
    form = LayoutsForm.repeating(job.arguments if job else {})
    return from_job(request, _TEMPLATE, form, job, _answer)


@needs(Ability.OPERATE)
@require_POST
def start(request: SignedIn) -> HttpResponse:
    form = LayoutsForm(request.POST)

    def ask(**given: Any) -> HttpResponse:
        job = ask_to_compare_layouts(request.user, **LayoutsForm.question(**given))
        return redirect("plan-layouts-result", job.id)

    return submit(request, _TEMPLATE, form, ask)


def _answer(found: dict[str, Any]) -> Answer:
    standings = found["standings"]
    working = [each["working"] for each in standings]
    sustained = [each["sustained"] or {} for each in standings]
    names = [each["layout"] for each in standings]
    rates = {"Simulated": [each.get("rate") for each in sustained]}
    columns = {
        "Layout": [f"{name} ({Layout(name).in_paper})" for name in names],
        "Weighted s/GB": [rounded(each["weighted_response"]) for each in working],
        "Mounts each": [f"{each['mounts']:.1f}" for each in working],
        "Drive load": [f"{each['drive_load']:,.1%}" for each in working],
        "Sustains an hour": [_figure(rate) for rate in rates["Simulated"]],
        "MB/s then": [_figure(each.get("throughput")) for each in sustained],
    }
    if any(published := [each["published"] for each in standings]):
        rates["In the paper"] = published
        columns["In the paper"] = [_figure(rate) for rate in published]
    chosen = [name == found["recommended"] for name in names]
    return {
        "hardware": Hardware(**found["hardware"]),
        "rate": rounded(found["rate"]),
        "ceiling": rounded(found["ceiling"]),
        "overload": OVERLOAD,
        "published": any(published),
        "charts": [
            _responses(standings),
            charts.bars("Requests an hour that each sustains", names, rates, rounded),
        ],
        "headings": list(columns),
        "rows": list(zip(zip(*columns.values(), strict=True), chosen, strict=True)),
    }


def _responses(standings: list[dict[str, Any]]) -> charts.Chart:
    curves = {
        each["layout"]: [(trial["rate"], trial["weighted_response"]) for trial in each["curve"]]
        for each in standings
    }
    return charts.lines(
        "Response as requests come faster",
        " ".join(
            f"{name}: from {rounded(first[1])} s for each GB at {rounded(first[0])} an hour, "
            f"to {rounded(last[1])} at {rounded(last[0])}."
            for name, (first, *_, last) in curves.items()
        ),
        charts.Axis("Requests an hour", rounded, logarithmic=True),
        charts.Axis("Seconds for each GB", rounded, logarithmic=True),
        curves,
    )


def _figure(value: float | None) -> str:
    return rounded(value) if value else "—"
