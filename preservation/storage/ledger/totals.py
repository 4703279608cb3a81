"""Sites, sets and cartridges with their totals, as the catalogue has them. No library is asked."""

from django.db.models import Count, Exists, F, OuterRef, Q, QuerySet, Sum

from preservation.catalogue.models import Cartridge, CartridgeSet, CartridgeState, Finding, Site
from preservation.storage.ledger.blank_stock import usable_blanks
from preservation.storage.ledger.cartridge_states import IN_USE


def sites_with_totals() -> QuerySet[Site]:
    """`capacity` and `used` count the cartridges that are in use, and the blanks fit for it."""
    present = Q(cartridges__missing=False)
    blank = Q(cartridges__in=usable_blanks())
    usable = blank | (present & Q(cartridges__state__in=IN_USE))
    return (
        Site.objects.annotate(
            present=Count("cartridges", filter=present),
            shelved=Count("cartridges", filter=present & ~Q(cartridges__shelf="")),
            blanks=Count("cartridges", filter=blank),
            unusable_blanks=Count(
                "cartridges", filter=present & Q(cartridges__state=CartridgeState.BLANK)
            )
            - F("blanks"),
            capacity=Sum("cartridges__capacity", filter=usable, default=0),
            used=Sum("cartridges__used", filter=usable, default=0),
            damaged=Exists(
                Finding.objects.filter(cartridge__site=OuterRef("pk"), repaired_at=None)
            ),
            ahead=Count("cartridges", filter=Q(cartridges__state=CartridgeState.AHEAD)),
        )
        .prefetch_related("drives")
        .order_by("rank", "name")
    )


def sets_with_totals() -> QuerySet[CartridgeSet]:
    in_use = Q(cartridges__state__in=IN_USE)
    damage = Finding.objects.filter(cartridge__set=OuterRef("pk"), repaired_at=None)
    return (
        CartridgeSet.objects.select_related("family", "target__site")
        .annotate(
            in_use=Count("cartridges", filter=in_use),
            capacity=Sum("cartridges__capacity", filter=in_use, default=0),
            used=Sum("cartridges__used", filter=in_use, default=0),
            damaged=Exists(damage),
        )
        .order_by("-created_at", "pk")
    )


def all_cartridges() -> QuerySet[Cartridge]:
    return Cartridge.objects.select_related("site", "family", "set__family", "batch")
