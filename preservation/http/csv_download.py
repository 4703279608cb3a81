"""Sends a report as a CSV file."""

from itertools import chain

from django.http import StreamingHttpResponse
from django.utils import timezone

from preservation.http.buffered import buffered
from preservation.reports.tables import Filters, Report


def csv_response(report: Report, filters: Filters, *, marked: bool) -> StreamingHttpResponse:
    """Return the response. `marked` adds the byte order mark by which Excel recognises UTF-8."""
    name = f"{report.name}-{timezone.now():%Y-%m-%d}.csv"
    return StreamingHttpResponse(
        buffered(chain(["\ufeff"] if marked else [], report.as_csv(filters))),
        content_type="text/csv; charset=utf-8",
        headers={"Content-Disposition": f'attachment; filename="{name}"'},
    )
