"""The trend of a cartridge, a drive or a batch, as templates/health/trends.html shows it."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any

from django.db.models import QuerySet

from preservation.catalogue.models import Mount
from preservation.health.trends import Trend, trend_of
from preservation.web import charts

_MOUNTS = charts.Axis("Mounts, oldest first", lambda n: f"{n:,.0f}" if n == round(n) else "")


def trends(mounts: QuerySet[Mount]) -> dict[str, Any]:
    trend = trend_of(mounts)
    stretches = trend.stretches
    hard_errors = list(accumulate(each.hard_errors for each in stretches))
    drawn = (
        _chart(trend, "Retries", "For each GB", [each.retries_per_gb for each in stretches]),
        _chart(trend, "Soft errors", "For each GB", [s.soft_errors_per_gb for s in stretches]),
        _chart(trend, "Hard errors", "So far", hard_errors) if any(hard_errors) else None,
    )
    return {"total": trend.total, "charts": [chart for chart in drawn if chart]}


def _chart(
    trend: Trend, title: str, unit: str, values: Sequence[float | None]
) -> charts.Chart | None:
    """None if there are too few values for a line."""
    so_far = accumulate(each.mounts for each in trend.stretches)
    points = [(at, value) for at, value in zip(so_far, values, strict=True) if value is not None]
    if len(points) < 2:
        return None
    first, last, most = points[0][1], points[-1][1], max(value for _, value in points)
    summary = f"{unit}: {_spell(first)} at first, {_spell(last)} lately, {_spell(most)} at most."
    return charts.lines(title, summary, _MOUNTS, charts.Axis(unit, _spell), {title: points})


def _spell(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
