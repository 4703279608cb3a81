"""The filters of the lists on media health."""

from django.db.models import Q
from django_filters import CharFilter

from preservation.catalogue.models import Condition, Site, Subject
from preservation.filters.base import (
    ConditionFilter,
    FlagFilter,
    IntegerFilter,
    ListFilter,
    choice,
    named,
    search,
)
from preservation.storage.ledger.cartridge_states import IN_USE


class CartridgeHealthFilter(ListFilter):
    """Filters the list of cartridges with their conditions."""

    barcode = search("Barcode")
    site = named("Every site", Site.objects.all())
    condition = choice("Any condition", Condition.choices)
    among = ConditionFilter(
        {"": ("In use", Q(state__in=IN_USE, missing=False)), "all": ("In use or not", Q())}
    )


class VerdictFilter(ListFilter):
    """Filters the list of verdicts."""

    subject = choice("Any kind", Subject.choices)
    condition = choice("Any condition", Condition.choices)


class MountFilter(ListFilter):
    """Filters the list of mounts."""

    cartridge = CharFilter("cartridge__barcode")
    drive = IntegerFilter(min_value=1, max_value=2**63 - 1)
    site = CharFilter("cartridge__site__name")


class AlertFilter(ListFilter):
    """Filters the list of alerts. It leaves out the closed ones unless asked for them."""

    open = FlagFilter("closed_at", "isnull", labels={"": "Open", "false": "Closed"}, default=True)
    unacknowledged = FlagFilter("acknowledged_at", "isnull")
    kind = search("Kind", lookup_expr="exact")

    hidden = ("unacknowledged",)
