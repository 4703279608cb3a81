"""The filters of the lists of cartridges, sets, audits, findings, operator requests and jobs."""

from typing import Any

from django.db.models import Q, QuerySet
from django_filters import CharFilter, UUIDFilter

from preservation.catalogue import models
from preservation.filters.base import (
    ConditionFilter,
    FlagFilter,
    IntegerFilter,
    ListFilter,
    barcode_search,
    choice,
    named,
    search,
    unfiltered,
)
from preservation.jobs.control import without_routine
from preservation.storage.operator_requests import open_requests


class CartridgeFilter(ListFilter):
    barcode = barcode_search("Barcode, or a range")
    site = named("Every site", models.Site.objects.all())
    state = choice("Any state", models.CartridgeState.choices)
    condition = ConditionFilter(
        {
            "": ("Any condition", Q()),
            "shelved": ("On a shelf", ~Q(shelf="")),
            "suspect": ("Suspect", Q(suspect=True)),
            "missing": ("Missing", Q(missing=True)),
        }
    )
    batch = named("Every batch", models.Batch.objects.all())
    shelf = search("Shelf")
    set = UUIDFilter()
    missing = FlagFilter()
    suspect = FlagFilter()

    hidden = ("set", "missing", "suspect")


class SetFilter(ListFilter):
    """Filters the list of sets, which must come from `sets_with_totals`."""

    site = named("Every site", models.Site.objects.all(), "target__site")
    family = named("Every storage family", models.Family.objects.all(), method="of_family")
    damaged = FlagFilter(labels={"": "Damaged or not", "true": "Damaged", "false": "Not damaged"})
    shared = FlagFilter(default=True, method=unfiltered)

    hidden = ("shared",)

    def of_family(self, sets: QuerySet[Any], name: str, family: models.Family) -> QuerySet[Any]:
        shared = Q(pk__in=family.cartridges.values("set"))
        return sets.filter(Q(family=family) | (shared if self.form.cleaned_data["shared"] else Q()))


class AuditFilter(ListFilter):
    site = named("Every site", models.Site.objects.all())
    state = choice("Any state", models.AuditState.choices)


class FindingFilter(ListFilter):
    cartridge = barcode_search("Whole barcode, or a range", "cartridge__barcode", "exact")
    site = named("Every site", models.Site.objects.all(), "cartridge__site")
    kind = choice(
        "Any damage",
        [
            (models.FindingKind.POINTED, "Read error"),
            (models.FindingKind.UNPOINTED, "Silent error"),
        ],
    )
    state = ConditionFilter(
        {
            "": ("Any state", Q()),
            "unrepaired": ("Not repaired", Q(repaired_at=None)),
            "repaired": ("Repaired", ~Q(repaired_at=None)),
        }
    )
    audit = IntegerFilter("audits", min_value=1, max_value=2**31 - 1)
    unrepaired = FlagFilter("repaired_at", "isnull")

    hidden = ("audit", "unrepaired")


class RequestFilter(ListFilter):
    """Filters the list of requests to the operator."""

    site = named("Every site", models.Site.objects.all(), "cartridge__site")


def awaited_requests() -> QuerySet[models.OperatorRequest]:
    """Return the requests that someone still waits for, as rows that can be filtered."""
    awaited = models.OperatorRequest.objects.filter(pk__in=[each.pk for each in open_requests()])
    return awaited.select_related("cartridge__site", "job")


class JobFilter(ListFilter):
    """Filters the list of jobs. It leaves out children and housekeeping unless asked for them."""

    state = choice("Any state", models.JobState.choices)
    routine = FlagFilter(
        label="Housekeeping",
        labels={"": "Without housekeeping", "shown": "With housekeeping"},
        default=False,
        method=unfiltered,
        help_text="Include housekeeping.",
    )
    kind = CharFilter()
    parent = UUIDFilter(help_text="List this job's children instead.")

    hidden = ("kind", "parent")

    def filter_queryset(self, queryset: QuerySet[Any]) -> Any:
        jobs, given = super().filter_queryset(queryset), self.form.cleaned_data
        jobs = jobs if given.get("parent") else jobs.filter(parent=None)
        return jobs if given.get("routine") else without_routine(jobs)
