"""Makes 1.0.0's filter forms and filter serializers out of today's filters."""

from functools import cache
from typing import Any, ClassVar

from django import forms
from django.db.models import Q, QuerySet
from rest_framework.serializers import Serializer

from preservation.api.filtering import parameter_for
from preservation.catalogue.models import Site
from preservation.filters.base import ConditionFilter
from preservation.filters.storage import JobFilter, SetFilter


class FilterForm(forms.Form):
    """A field is its own lookup, unless `lookups` gives one, or a condition for each choice."""

    lookups: ClassVar[dict[str, str | dict[str, Q]]] = {}
    _filters: ClassVar[Any] = None

    def narrow(self, rows: QuerySet[Any]) -> QuerySet[Any]:
        if not self.is_valid():
            return rows.none()
        rows = self._filters(self.data, rows).qs if self._filters else rows
        for name, value in self.cleaned_data.items():
            rows = rows.filter(self.matching(name, value)) if value else rows
        return rows

    def matching(self, name: str, value: Any) -> Q:
        if (self._filters, name) == (SetFilter, "family"):
            return Q(family=value) | Q(pk__in=value.cartridges.values("set"))
        if (self._filters, name) == (JobFilter, "routine"):
            return Q()
        lookup = self.lookups.get(name, name)
        return lookup[value] if isinstance(lookup, dict) else Q((lookup, value))


@cache
def form_of(filters: Any) -> type:
    if not (declared := filters.base_filters):
        return FilterForm
    fields = filters(queryset=Site.objects.none()).form.fields  # any model serves to make them
    lookups = {name: getattr(each, "conditions", _lookup(each)) for name, each in declared.items()}
    shown = {name: field for name, field in fields.items() if name not in filters.hidden}
    return type(filters.__name__, (FilterForm,), {**shown, "lookups": lookups, "_filters": filters})


@cache
def serializer_of(filters: Any) -> type:
    """Return a serializer whose validated data are keywords for `QuerySet.filter`."""
    fields = {}
    for name, each in filters.base_filters.items():
        source = "__".join(filter(None, [_lookup(each), each.extra.get("to_field_name")]))
        if not (isinstance(each, ConditionFilter) or name == "shared"):  # 1.0.0's routes had none
            fields[name] = parameter_for(each, **({} if source == name else {"source": source}))
    return type(f"{filters.__name__}s", (Serializer,), fields)


def _lookup(each: Any) -> str:
    return f"{each.field_name}__{each.lookup_expr}".removesuffix("__exact")
