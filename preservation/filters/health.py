"""The filters of the lists on media health."""

from django.db.models import Q

from preservation.catalogue.models import Condition, Site
from preservation.filters.base import ConditionFilter, ListFilter, choice, named, search
from preservation.storage.ledger.cartridge_states import IN_USE


class CartridgeHealthFilter(ListFilter):
    """Filters the list of cartridges with their conditions."""

    barcode = search("Barcode")
    site = named("Every site", Site.objects.all())
    condition = choice("Any condition", Condition.choices)
    among = ConditionFilter(
        {"": ("In use", Q(state__in=IN_USE, missing=False)), "all": ("In use or not", Q())}
    )
