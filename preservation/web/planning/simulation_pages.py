"""The charts and sentences of the what-if pages that a job answers: layouts and grouping."""

from typing import Self

from django import forms

from preservation.catalogue.models import Site
from preservation.forecast.grouping import GroupingForecast, MeanAndPeak
from preservation.forecast.simulation.blue_waters import WORKLOADS
from preservation.forecast.simulation.scenario import OVERLOAD, LayoutComparison, three_digits
from preservation.parity.scheme import Scheme
from preservation.planning.what_ifs.declaration import Inputs
from preservation.planning.what_ifs.grouping import GROUPING
from preservation.planning.what_ifs.layouts import LAYOUTS
from preservation.units import format_number
from preservation.web import charts
from preservation.web.planning.what_ifs import Context, SimulationPage, WhatIfForm, table_context

_ByFormation = dict[str, MeanAndPeak | None]

_AT_SITE = "site:"


def _subjects() -> list[tuple[str, list[tuple[str, str]]]]:
    paper = [(name, f"{name.title()} files: {words}") for name, (words, *_) in WORKLOADS.items()]
    sites = [(_AT_SITE + site.name, f"The site {site}") for site in Site.objects.all()]
    return [("The paper's platform", paper), ("This archive", sites)]


class _LayoutsForm(WhatIfForm):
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


def _layouts_context(found: LayoutComparison) -> Context:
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


def _grouping_context(found: GroupingForecast) -> Context:
    parity: _ByFormation = {each.formation: each.parity_space for each in found.outcomes}
    mounts: _ByFormation = {each.formation: each.rebuild_mounts for each in found.outcomes}
    drawn = [_grouping_chart("Parity on disk, in cartridges' worth", parity)]
    if any(mounts.values()):
        drawn.append(_grouping_chart("Mounts to rebuild a cartridge", mounts))
    best = {"least_parity": _least(parity), "fewest_mounts": _least(mounts)}
    return table_context(GROUPING.table(found, {})) | best | {"charts": drawn}


def _least(figures: _ByFormation) -> Context | None:
    """Return the lowest mean, and every formation that has it."""
    means = {name: figure.mean for name, figure in figures.items() if figure}
    if not means:
        return None
    least = min(means.values())
    return {"mean": least, "formations": [name for name in means if means[name] == least]}


def _grouping_chart(title: str, figures: _ByFormation) -> charts.Chart:
    series = {
        "Mean": [each.mean if each else None for each in figures.values()],
        "Peak": [each.peak if each else None for each in figures.values()],
    }
    return charts.bars(title, [*map(str, figures)], series, format_number)


LAYOUTS_PAGE = SimulationPage(LAYOUTS, _layouts_context, _LayoutsForm)
GROUPING_PAGE = SimulationPage(GROUPING, _grouping_context)
PAGES = (LAYOUTS_PAGE, GROUPING_PAGE)
