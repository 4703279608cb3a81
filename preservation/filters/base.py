"""The base class of every list's filters, and the kinds of filter that django-filter lacks.

`api/filtering.py` derives a route's parameters from one, and parts/list_filter.html draws its form.
"""

from typing import Any, ClassVar

import django_filters
from django import forms
from django.db.models import Q, QuerySet
from django.forms.utils import pretty_name

from preservation.catalogue.models import Family
from preservation.errors import WrongUsage
from preservation.ingest.families import present_name
from preservation.storage.ledger.barcode_ranges import cartridges_between, ends_of, is_range

DAY = forms.DateInput({"type": "date"}, format="%Y-%m-%d")


def with_present_family(query: Any, among: QuerySet[Family] | None = None) -> Any:
    """Return the query with its family's present name, so that a saved address still works."""
    if name := query.get("family"):
        query = query.copy()
        query["family"] = present_name(name, among)
    return query


def refuse_reversed_days(form: forms.Form) -> None:
    """Add an error to a page's filters if `until` is before `since`. In the API none match."""
    days = form.cleaned_data if form.is_valid() else {}
    if (since := days.get("since")) and (until := days.get("until")) and until < since:
        form.add_error("until", f"The last day, {until}, is before the first day, {since}.")


class ListFilter(django_filters.FilterSet):  # type: ignore[misc]
    """The filters of one list. A value that is not valid, such as an unknown site, matches none."""

    hidden: ClassVar[tuple[str, ...]] = ()  # a page shows these only while its address has them

    def __init__(self, *args: Any, families: QuerySet[Family] | None = None, **kwargs: Any) -> None:
        """`families` limits those that are found by a former name."""
        super().__init__(*args, **kwargs)
        self.data: Any = with_present_family(self.data, families)
        for name, each in self.filters.items():
            each.label = self.base_filters[name].label or pretty_name(name)
            if name in self.hidden:
                each.extra["widget"] = forms.HiddenInput

    def filter_queryset(self, queryset: QuerySet[Any]) -> Any:
        return super().filter_queryset(queryset) if self.is_valid() else queryset.none()


def search(placeholder: str, field_name: str | None = None, **more: Any) -> Any:
    """Return a filter for the rows whose field contains some text."""
    usual = {"lookup_expr": "icontains", "widget": forms.SearchInput({"placeholder": placeholder})}
    return django_filters.CharFilter(field_name, **usual | more)


def _require_sound_range(value: str) -> None:
    try:
        if is_range(value):
            ends_of(value)
    except WrongUsage as error:
        raise forms.ValidationError(str(error)) from error


class _BarcodeFilter(django_filters.CharFilter):  # type: ignore[misc]
    """Filters by a barcode as `lookup_expr` says, or by a range of barcodes."""

    def filter(self, qs: QuerySet[Any], value: str) -> Any:
        if not is_range(value or ""):
            return super().filter(qs, value)
        return qs.filter(**{f"{self.field_name}__in": cartridges_between(*ends_of(value))})


def barcode_search(
    placeholder: str, field_name: str | None = None, lookup: str = "icontains"
) -> Any:
    widget = forms.SearchInput({"placeholder": placeholder})
    more = {"help_text": "A barcode, or a range as `FIRST..LAST`.", "widget": widget}
    return _BarcodeFilter(field_name, lookup, validators=[_require_sound_range], **more)


def choice(anything: str, choices: Any, field_name: str | None = None, **more: Any) -> Any:
    """Return a filter for one of a field's choices. `anything` labels the empty choice."""
    return django_filters.ChoiceFilter(field_name, choices=choices, empty_label=anything, **more)


def named(anything: str, rows: Any, field_name: str | None = None, **more: Any) -> Any:
    """Return a filter for a related row, which is given by its name."""
    usual = {"queryset": rows, "to_field_name": "name", "empty_label": anything}
    unknown = {"invalid_choice": f"There is no {rows.model._meta.verbose_name} named “%(value)s”."}
    return django_filters.ModelChoiceFilter(field_name, error_messages=unknown, **usual | more)


def format_filter(**more: Any) -> Any:
    """Return a filter for a file format, in the words that `puids_meant_by` takes."""
    return django_filters.CharFilter(
        label="Format",
        max_length=200,
        widget=forms.TextInput({"placeholder": "TIFF, tif or fmt/353"}),
        **more,
    )


def unfiltered(rows: QuerySet[Any], name: str, value: object) -> QuerySet[Any]:
    """Return the rows unchanged. It is the `method` of a filter that other code reads."""
    return rows


class IntegerFilter(django_filters.Filter):  # type: ignore[misc]
    """Filters by a whole number, such as a row's id."""

    field_class = forms.IntegerField


class ConditionFilter(django_filters.ChoiceFilter):  # type: ignore[misc]
    """Offers choices that each have a label and a query. That of "" applies when none is made."""

    def __init__(self, conditions: dict[str, tuple[str, Q]], **more: Any) -> None:
        choices = [(value, label) for value, (label, _) in conditions.items() if value]
        super().__init__(choices=choices, empty_label=conditions[""][0], **more)
        self.conditions = {value: query for value, (_, query) in conditions.items()}

    def filter(self, qs: QuerySet[Any], value: str) -> QuerySet[Any]:
        return qs.filter(self.conditions[value])


class _FlagField(forms.TypedChoiceField):
    def to_python(self, value: Any) -> str:
        return str(super().to_python(value)).lower()

    def valid_value(self, value: Any) -> bool:
        return value in ("true", "false") or super().valid_value(value)


class FlagFilter(django_filters.Filter):  # type: ignore[misc]
    """Filters by true or false. `labels` has the choices that a page offers, by their values."""

    field_class = _FlagField

    def __init__(
        self, *args: str, labels: dict[str, str] | None = None, default: Any = None, **more: Any
    ) -> None:
        choices = [*(labels or {"": "Either", "true": "Yes", "false": "No"}).items()]
        super().__init__(*args, choices=choices, empty_value=default, **more)
        self.extra["coerce"] = lambda value: value != "false"
