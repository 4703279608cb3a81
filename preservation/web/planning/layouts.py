"""The layouts page, which charts each layout's response and the rate that it sustains."""

from typing import Self

from django import forms

from preservation.catalogue.models import Site
from preservation.forecast.simulation.blue_waters import WORKLOADS
from preservation.forecast.simulation.results import OVERLOAD, LayoutComparison, three_digits
from preservation.parity.scheme import Scheme
from preservation.planning.what_ifs.declaration import Inputs
from preservation.planning.what_ifs.layouts import LAYOUTS
from preservation.web import charts
from preservation.web.planning.forms import WhatIfForm
from preservation.web.planning.what_ifs import Context, SimulationPage, table_context

_AT_SITE = "site:"


def _subjects() -> list[tuple[str, list[tuple[str, str]]]]:
    paper = [(name, f"{name.title()} files: {words}") for name, (words, *_) in WORKLOADS.items()]
    sites = [(_AT_SITE + site.name, f"The site {site}") for site in Site.objects.all()]
    return [("The paper's platform", paper), ("This archive", sites)]


class _Form(WhatIfForm):
    replaces = ("workload", "site")
    subject = forms.ChoiceField(label="Simulate", choices=_subjects, initial="mixed")

    @classmethod
    def repeating(cls, question: Inputs) -> Self:
        site, workload = question.get("site"), question.get("workload", "mixed")
        return cls(initial={**question, "subject": _AT_SITE + site if site else workload})

    @staticmethod
    def question(subject: str, scheme: Scheme | None, **rest: int) -> Inputs:  # type: ignore[override]
        key = "site" if subject.startswith(_AT_SITE) else "workload"
        return {key: subject.removeprefix(_AT_SITE), "scheme": str(scheme or ""), **rest}


def _context(found: LayoutComparison) -> Context:
    names = [each.layout for each in found.standings]
    rates = {"Simulated": [each.sustained_rate or None for each in found.standings]}
    if any(published := [each.published for each in found.standings]):
        rates["In the paper"] = published
    sustained = charts.bars("Requests an hour that each sustains", names, rates, three_digits)
    return table_context(LAYOUTS.table(found, {}), names.index(found.recommended)) | {
        "hardware": found.hardware,
        "rate": three_digits(found.rate),
        "ceiling": three_digits(found.ceiling),
        "overload": OVERLOAD,
        "published": any(published),
        "charts": [_response_chart(found), sustained],
    }


def _response_chart(found: LayoutComparison) -> charts.Chart:
    curves = {
        str(each.layout): [(trial.rate, trial.weighted_response) for trial in each.curve]
        for each in found.standings
    }
    return charts.lines(
        "Response as requests come faster",
        " ".join(
            f"{name}: from {three_digits(first[1])} s for each GB at {three_digits(first[0])} "
            f"an hour, to {three_digits(last[1])} at {three_digits(last[0])}."
            for name, (first, *_, last) in curves.items()
        ),
        charts.Axis("Requests an hour", three_digits, logarithmic=True),
        charts.Axis("Seconds for each GB", three_digits, logarithmic=True),
        curves,
    )


PAGE = SimulationPage(LAYOUTS, _context, _Form)
