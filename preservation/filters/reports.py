"""The filters of the reports."""

from typing import Any

from django_filters import DateFilter

from preservation.catalogue.models import Family, Outcome, PackageState
from preservation.filters.base import DAY, ListFilter, choice, named
from preservation.reports.ndsa import EvidenceStatus
from preservation.reports.tables import Report


class ReportRowFilter(ListFilter):
    """Reads a report's filters from a query. The report applies them, as some rows are computed."""

    family = named("Every family", Family.objects.all())
    state = choice("All but deleted", PackageState.choices)
    outcome = choice("Any outcome", Outcome.choices)
    status = choice("Any status", [(each.value, each.capitalize()) for each in EvidenceStatus])
    since = DateFilter(label="From", widget=DAY)
    until = DateFilter(label="To", widget=DAY)

    def __init__(self, report: Report, given: Any) -> None:
        super().__init__(given, Family.objects.none())  # any model serves to make the form
        self.filters: Any = {name: self.filters[name] for name in report.filters}
