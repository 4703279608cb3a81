"""The pages for the health of cartridges and drives: verdicts, trends, recopying and cleaning."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from preservation.accounts.permissions import Ability
from preservation.actions import health
from preservation.actions.caller import Caller
from preservation.catalogue.models import Cartridge, Condition, Drive, Mount, Recopy, Site, Subject
from preservation.config.current import options
from preservation.filters.health import CartridgeHealthFilter
from preservation.health import verdicts
from preservation.health.next_steps import (
    health_issues,
    issue_of_cartridge,
    issue_of_drive,
    next_steps,
)
from preservation.health.review import reviewed_at
from preservation.health.trends import Trend, newest_first, trend_of
from preservation.storage.operations import cleaning_cartridges
from preservation.storage.operations.drive_cleaning import drive_cleaning_states
from preservation.tape.alerts import describe
from preservation.units import without_exponent
from preservation.web import charts
from preservation.web.form_pages import done, posted, submit, to_job
from preservation.web.forms.changes import require_unchanged
from preservation.web.gate import SignedIn, on_get, on_get_or_post, on_post
from preservation.web.paging import page_of

_MOUNTS = charts.Axis("Mounts, oldest first", lambda n: f"{n:,.0f}" if n == round(n) else "")


@on_get(Ability.OVERSEE)
def overview(request: SignedIn) -> HttpResponse:
    found, counts = health_issues(), verdicts.count_by_condition()
    context = {
        "page": page_of(request, found, 25),
        "for_you": sum(each.needs_a_person for each in found),
        "counts": list(counts.items()),
        "good": counts[Condition.GOOD],
        "unknown": counts[Condition.UNKNOWN],
        "drives": verdicts.drives_with_conditions(),
        "reviewed_at": reviewed_at(),
    }
    return render(request, "health/index.html", context)


@on_get(Ability.OVERSEE)
def cartridges(request: SignedIn) -> HttpResponse:
    filters = CartridgeHealthFilter(request.GET, verdicts.cartridges_with_conditions())
    page = page_of(request, filters.qs)
    return render(request, "health/cartridges.html", {"form": filters.form, "page": page})


@on_get(Ability.OVERSEE)
def cartridge(request: SignedIn, barcode: str) -> HttpResponse:
    found = get_object_or_404(Cartridge.objects.select_related("site", "batch"), barcode=barcode)
    context = {
        "cartridge": found,
        "verdict": verdicts.verdict_on(Subject.CARTRIDGE, barcode),
        "concern": issue_of_cartridge(found),
    }
    record = _mounts_context(request, found.mount_reports.all())
    return render(request, "health/cartridge.html", context | record)


@on_get(Ability.OVERSEE)
def drive(request: SignedIn, id: int) -> HttpResponse:
    found = get_object_or_404(Drive.objects.select_related("site"), id=id)
    verdict = verdicts.verdict_on(Subject.DRIVE, found.full_name)
    issue = issue_of_drive(found, verdict)
    context = {
        "drive": found,
        "verdict": issue.verdict if issue else verdict,
        "concern": issue,
        "cleaning": found.cleanings.select_related("cleaner").last(),
    }
    record = _mounts_context(request, found.mounts.all())
    return render(request, "health/drive.html", context | record)


@on_get(Ability.OVERSEE)
def recopy_policies(request: SignedIn) -> HttpResponse:
    context = {
        "sites": Site.objects.all(),
        "policies": Recopy.choices,
        "cases": list(next_steps()),
        "reviewed_at": reviewed_at(),
    }
    return render(request, "health/recopying.html", context)


@on_post(health.set_recopy_policy)
def change_recopy_policy(request: SignedIn, name: str) -> HttpResponse:
    site = get_object_or_404(Site, name=name)
    require_unchanged(request, {"recopy": site.recopy}, {"recopy": f"Recopying at {site}"})
    health.set_recopy_policy(Caller(request.user), site, request.POST.get("recopy", ""))
    return done(request, f"Recopying at {site} is now {site.recopy}.", "health-recopy")


@on_post(health.start_review)
def review(request: SignedIn) -> HttpResponse:
    return to_job(health.start_review(Caller(request.user)))


@on_post(health.start_reread)
def read_again(request: SignedIn, barcode: str) -> HttpResponse:
    cartridge = get_object_or_404(Cartridge, barcode=barcode)
    return to_job(health.start_reread(Caller(request.user), cartridge))


def _mounts_context(request: SignedIn, mounts: QuerySet[Mount]) -> dict[str, Any]:
    page = page_of(request, newest_first(mounts).select_related("drive", "cartridge"), 20)
    rows = [(mount, [describe(flag) for flag in mount.alerts]) for mount in page]
    return trend_context(mounts) | {"page": page, "mounts": rows}


def trend_context(mounts: QuerySet[Mount]) -> dict[str, Any]:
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
    """Return a line chart, or None if there are too few values for a line."""
    so_far = accumulate(each.mounts for each in trend.stretches)
    points = [(at, value) for at, value in zip(so_far, values, strict=True) if value is not None]
    if len(points) < 2:
        return None
    known = [value for _, value in points]
    first, last, most = map(_format_value, (known[0], known[-1], max(known)))
    summary = f"{unit}: {first} at first, {last} lately, {most} at most."
    return charts.lines(title, summary, _MOUNTS, charts.Axis(unit, _format_value), {title: points})


def _format_value(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else without_exponent(value, 3)


class CleanerForm(forms.Form):
    lot = forms.CharField(
        label="Lot (optional)",
        required=False,
        max_length=cleaning_cartridges.LONGEST_LOT,
        help_text="As on the maker's box. Cartridges of one lot are judged together.",
    )
    new = forms.BooleanField(
        label="A new cartridge now has this barcode",
        required=False,
        help_text="Its uses start again, and the old one's cleanings stay with the old lot.",
    )


@on_get(Ability.OVERSEE)
def cleaning(request: SignedIn) -> HttpResponse:
    context = {
        "drives": drive_cleaning_states(),
        "cleaners": [
            cleaning_cartridges.summarise_cleaner(cleaner)
            for cleaner in cleaning_cartridges.cleaners_at()
        ],
        "rules": options().cleaning,
    }
    return render(request, "health/cleaning.html", context)


@on_get_or_post(health.change_cleaner)
def edit_cleaner(request: SignedIn, id: int) -> HttpResponse:
    cleaner = get_object_or_404(cleaning_cartridges.cleaners_at(), id=id)
    form = CleanerForm(posted(request), initial={"lot": cleaner.lot})

    def save(lot: str, new: bool) -> HttpResponse:
        health.change_cleaner(Caller(request.user), cleaner, lot, new)
        return redirect("cleaning")

    return submit(request, "health/cleaner.html", form, save, cleaner=cleaner)
