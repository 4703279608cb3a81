"""The ways of forming vertical groups, compared by simulation."""

from typing import Any
from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import redirect
from django.views.decorators.http import require_POST, require_safe

from preservation.accounts.permissions import Ability, needs
from preservation.parity.scheme import Scheme
from preservation.planning.tasks import FORMATIONS, ask_to_compare_formations
from preservation.web import charts
from preservation.web.gate import SignedIn
from preservation.web.planning.forms import FormationsForm
from preservation.web.planning.what_ifs import Context, find_job, render_job_answer
from preservation.web.submitting import submit

_TEMPLATE = "planning/formations.html"
_COLUMNS = {
    "parity_space": "Parity",
    "rebuild_mounts": "Rebuild mounts",
    "waiting_data": "Waiting data",
    "open_groups": "Open groups",
    "open_cartridges": "Open cartridges",
}


@needs(Ability.OVERSEE)
@require_safe
def page(request: SignedIn, id: UUID | None = None) -> HttpResponse:
    job = find_job(request, FORMATIONS, id)
    form = FormationsForm(initial=job.arguments if job else {})
    return render_job_answer(request, _TEMPLATE, form, job, _answer)


@needs(Ability.OPERATE)
@require_POST
def start(request: SignedIn) -> HttpResponse:
    form = FormationsForm(request.POST)

    def ask(scheme: Scheme, **question: Any) -> HttpResponse:
        job = ask_to_compare_formations(request.user, scheme=str(scheme), **question)
        return redirect("plan-grouping-result", job.id)

    return submit(request, _TEMPLATE, form, ask)


def _answer(found: dict[str, Any]) -> Context:
    outcomes = found["outcomes"]
    drawn = [_chart("Parity on disk, in cartridges' worth", outcomes, "parity_space")]
    if fewest_mounts := _least(outcomes, "rebuild_mounts"):
        drawn.append(_chart("Mounts to rebuild a cartridge", outcomes, "rebuild_mounts"))
    return {
        "least_parity": _least(outcomes, "parity_space"),
        "fewest_mounts": fewest_mounts,
        "charts": drawn,
        "headings": ["Formation", *_COLUMNS.values()],
        "rows": [
            ([each["formation"], *(_told(each[key]) for key in _COLUMNS)], False)
            for each in outcomes
        ],
    }


def _least(outcomes: list[dict[str, Any]], key: str) -> dict[str, Any] | None:
    """The lowest mean, and every formation that has it."""
    means = {each["formation"]: each[key]["mean"] for each in outcomes if each[key]}
    if not means:
        return None
    least = min(means.values())
    return {"mean": least, "formations": [name for name in means if means[name] == least]}


def _chart(title: str, outcomes: list[dict[str, Any]], key: str) -> charts.Chart:
    series = {
        name.title(): [each[key] and each[key][name] for each in outcomes]
        for name in ("mean", "peak")
    }
    return charts.bars(title, [each["formation"] for each in outcomes], series, "{:,.1f}".format)


def _told(figure: dict[str, float] | None) -> str:
    if not figure:
        return "too few rounds"
    return f"{figure['mean']:,.1f} ({round(figure['peak'], 1):,g})"
