"""A report as a CSV file to download."""

from itertools import chain

from django.http import StreamingHttpResponse
from django.utils import timezone

from preservation.http.buffered import buffered
from preservation.reports.tables import Filters, Report


def csv_response(report: Report, filters: Filters, *, marked: bool) -> StreamingHttpResponse:
    """`marked` adds a byte order mark, without which Excel does not take the file for UTF-8."""
    name = f"{report.name}-{timezone.now():%Y-%m-%d}.csv"
    return StreamingHttpResponse(
        buffered(chain(["\ufeff"] if marked else [], report.as_csv(filters))),
        content_type="text/csv; charset=utf-8",
        headers={"Content-Disposition": f'attachment; filename="{name}"'},
    )
