"""Reports, as pages to print and as CSV."""

from collections import Counter
from typing import Any

from django import forms
from django.http import Http404, HttpResponse, HttpResponseBase
from django.shortcuts import render
from django.utils import timezone

from preservation.accounts.permissions import Ability
from preservation.catalogue.models import Family, Outcome, PackageState
from preservation.http.responses import csv_response
from preservation.reports.definitions import NDSA, REPORTS, RISKS
from preservation.reports.ndsa import LEVELS, EvidenceStatus, Point
from preservation.reports.tables import Filters, Report
from preservation.web.fields import DAY
from preservation.web.gate import SignedIn, on_get
from preservation.web.paging import page_of

_ROWS_A_PAGE = 500
_WORST_FIRST = (
    EvidenceStatus.UNMET,
    EvidenceStatus.PARTLY,
    EvidenceStatus.UNTRIED,
    EvidenceStatus.UNKNOWN,
    EvidenceStatus.MET,
)


class ReportFilter(forms.Form):
    family = forms.ModelChoiceField(
        Family.objects.all(), to_field_name="name", required=False, empty_label="Every family"
    )
    state = forms.ChoiceField(
        choices=[("", "All but deleted"), *PackageState.choices], required=False
    )
    outcome = forms.ChoiceField(choices=[("", "Any outcome"), *Outcome.choices], required=False)
    status = forms.ChoiceField(
        choices=[("", "Any status"), *((each.value, each.capitalize()) for each in EvidenceStatus)],
        required=False,
    )
    since = forms.DateField(label="From", required=False, widget=DAY)
    until = forms.DateField(label="To", required=False, widget=DAY)

    def __init__(self, name: str, given: Any) -> None:
        super().__init__(given)
        if name not in REPORTS:
            raise Http404
        self.report: Report = REPORTS[name]
        self.fields = {field: self.fields[field] for field in self.report.filters}


@on_get(Ability.OVERSEE)
def index(request: SignedIn) -> HttpResponse:
    return render(request, "reports/index.html", {"reports": REPORTS.values()})


@on_get(Ability.OVERSEE)
def detail(request: SignedIn, name: str) -> HttpResponse:
    form = ReportFilter(name, request.GET)
    report = form.report
    context: dict[str, Any] = {"report": report, "form": form, "now": timezone.now()}
    if not form.is_valid():  # a report with a filter left out would pass for the one asked for
        return render(request, "reports/table.html", context, status=400)
    source = report.source(Filters(**form.cleaned_data))
    context["chosen"] = [
        (form[key].label, value) for key, value in form.cleaned_data.items() if value
    ]
    if report is NDSA:
        context |= {"points": source, "levels": LEVELS, "matrix": _matrix(list(source))}
        return render(request, "reports/ndsa.html", context)
    page = page_of(request, source, _ROWS_A_PAGE)
    rows = [
        (row.get("package"), [(column.kind, row[column.key]) for column in report.columns])
        for row in report.rows(page)
    ]
    template = "reports/risks.html" if report is RISKS else "reports/table.html"
    return render(request, template, context | {"page": page, "rows": rows})


@on_get(Ability.OVERSEE)
def download(request: SignedIn, name: str) -> HttpResponseBase:
    form = ReportFilter(name, request.GET)
    if not form.is_valid():
        return detail(request, name)
    return csv_response(form.report, Filters(**form.cleaned_data), marked=True)


def _matrix(points: list[Point]) -> dict[str, list[tuple[EvidenceStatus, int, int]]]:
    """For each area and level: its weakest status, and how many of how many points are met."""
    cells: dict[tuple[str, int], Counter[EvidenceStatus]] = {}
    for point in points:
        cells.setdefault((point.area, point.level), Counter())[point.status] += 1
    matrix: dict[str, list[tuple[EvidenceStatus, int, int]]] = {}
    for (area, _), statuses in cells.items():
        weakest = min(statuses, key=_WORST_FIRST.index)
        matrix.setdefault(area, []).append(
            (weakest, statuses[EvidenceStatus.MET], statuses.total())
        )
    return matrix
