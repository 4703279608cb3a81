"""The forms that narrow the lists of cartridges, sets, audits, findings and jobs."""

from typing import Any, ClassVar, TypeVar

from django import forms
from django.db.models import Model, Q, QuerySet

from preservation.catalogue.models import (
    AuditState,
    CartridgeState,
    Family,
    FindingKind,
    JobState,
    Site,
)
from preservation.jobs.control import without_routine

Row = TypeVar("Row", bound=Model)


def _choice(anything: str, choices: list[Any]) -> forms.ChoiceField:
    return forms.ChoiceField(choices=[("", anything), *choices], required=False)


def _named(rows: QuerySet[Any], anything: str) -> "forms.ModelChoiceField[Any]":
    return forms.ModelChoiceField(rows, to_field_name="name", required=False, empty_label=anything)


class ListFilter(forms.Form):
    """A field is its own lookup, unless `lookups` gives one, or a condition for each choice."""

    lookups: ClassVar[dict[str, str | dict[str, Q]]] = {}

    def narrow(self, rows: QuerySet[Row]) -> QuerySet[Row]:
        if not self.is_valid():
            return rows.none()
        for name, value in self.cleaned_data.items():
            if value:
                rows = rows.filter(self.matching(name, value))
        return rows

    def matching(self, name: str, value: Any) -> Q:
        lookup = self.lookups.get(name, name)
        return lookup[value] if isinstance(lookup, dict) else Q((lookup, value))


class CartridgeFilter(ListFilter):
    barcode = forms.CharField(required=False, widget=forms.SearchInput({"placeholder": "Barcode"}))
    site = _named(Site.objects.all(), "Every site")
    state = _choice("Any state", CartridgeState.choices)
    condition = _choice(
        "Any condition", [("shelved", "On a shelf"), ("suspect", "Suspect"), ("missing", "Missing")]
    )
    shelf = forms.CharField(required=False, widget=forms.SearchInput({"placeholder": "Shelf"}))

    lookups = {
        "barcode": "barcode__icontains",
        "shelf": "shelf__icontains",
        "condition": {
            "shelved": ~Q(shelf=""),
            "suspect": Q(suspect=True),
            "missing": Q(missing=True),
        },
    }


class SetFilter(ListFilter):
    site = _named(Site.objects.all(), "Every site")
    family = _named(Family.objects.all(), "Every family")

    lookups = {"site": "target__site"}

    def matching(self, name: str, value: Any) -> Q:
        if name == "family":  # it may have cartridges in sets that families share
            return Q(family=value) | Q(pk__in=value.cartridges.values("set"))
        return super().matching(name, value)


class AuditFilter(ListFilter):
    site = _named(Site.objects.all(), "Every site")
    state = _choice("Any state", AuditState.choices)


class FindingFilter(ListFilter):
    site = _named(Site.objects.all(), "Every site")
    kind = _choice("Any damage", FindingKind.choices)
    state = _choice("Any state", [("unrepaired", "Not repaired"), ("repaired", "Repaired")])

    lookups = {
        "site": "cartridge__site",
        "state": {"unrepaired": Q(repaired_at=None), "repaired": ~Q(repaired_at=None)},
    }


class JobFilter(ListFilter):
    state = _choice("Any state", JobState.choices)
    routine = forms.ChoiceField(
        label="Housekeeping",
        choices=[("", "Without housekeeping"), ("shown", "With housekeeping")],
        required=False,
    )

    lookups = {"routine": {"shown": Q()}}

    def narrow(self, rows: QuerySet[Any]) -> QuerySet[Any]:
        rows = super().narrow(rows)
        return rows if self.cleaned_data.get("routine") else without_routine(rows)
