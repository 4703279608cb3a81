"""The layouts compared by simulation, and the one that is recommended."""

from typing import Any
from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import redirect
from django.views.decorators.http import require_POST, require_safe

from preservation.accounts.permissions import Ability, needs
from preservation.forecast.simulation.results import OVERLOAD, three_digits
from preservation.forecast.simulation.scenario import Hardware, SimulatedLayout
from preservation.planning.tasks import LAYOUTS, ask_to_compare_layouts
from preservation.web import charts
from preservation.web.gate import SignedIn
from preservation.web.planning.forms import LayoutsForm
from preservation.web.planning.what_ifs import Context, find_job, render_job_answer
from preservation.web.submitting import submit

_TEMPLATE = "planning/layouts.html"


@needs(Ability.OVERSEE)
@require_safe
def page(request: SignedIn, id: UUID | None = None) -> HttpResponse:
    job = find_job(request, LAYOUTS, id)
    form = LayoutsForm.repeating(job.arguments if job else {})
    return render_job_answer(request, _TEMPLATE, form, job, _answer)


@needs(Ability.OPERATE)
@require_POST
def start(request: SignedIn) -> HttpResponse:
    form = LayoutsForm(request.POST)

    def ask(**given: Any) -> HttpResponse:
        job = ask_to_compare_layouts(request.user, **LayoutsForm.question(**given))
        return redirect("plan-layouts-result", job.id)

    return submit(request, _TEMPLATE, form, ask)


def _answer(found: dict[str, Any]) -> Context:
    standings = found["standings"]
    working = [each["working"] for each in standings]
    sustained = [each["sustained"] or {} for each in standings]
    names = [each["layout"] for each in standings]
    rates = {"Simulated": [each.get("rate") for each in sustained]}
    columns = {
        "Layout": [f"{name} ({SimulatedLayout(name).in_paper})" for name in names],
        "Weighted s/GB": [three_digits(each["weighted_response"]) for each in working],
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
        "rate": three_digits(found["rate"]),
        "ceiling": three_digits(found["ceiling"]),
        "overload": OVERLOAD,
        "published": any(published),
        "charts": [
            _responses(standings),
            charts.bars("Requests an hour that each sustains", names, rates, three_digits),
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
            f"{name}: from {three_digits(first[1])} s for each GB "
            f"at {three_digits(first[0])} an hour, "
            f"to {three_digits(last[1])} at {three_digits(last[0])}."
            for name, (first, *_, last) in curves.items()
        ),
        charts.Axis("Requests an hour", three_digits, logarithmic=True),
        charts.Axis("Seconds for each GB", three_digits, logarithmic=True),
        curves,
    )


def _figure(value: float | None) -> str:
    return three_digits(value) if value else "—"
