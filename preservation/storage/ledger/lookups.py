"""Finds the site, cartridge or drive that a person has named, and lists them with their totals."""

from collections.abc import Iterable

from django.db.models import (
    Count,
    Exists,
    F,
    FilteredRelation,
    Func,
    IntegerField,
    OuterRef,
    Q,
    QuerySet,
    Subquery,
    Sum,
)
from django.db.models.lookups import In

from preservation.catalogue import models
from preservation.errors import WrongUsage
from preservation.storage.ledger.barcode_ranges import known_barcodes, no_such_cartridge
from preservation.storage.ledger.blank_stock import usable_blanks
from preservation.storage.ledger.cartridge_states import IN_USE


def site_named(name: str) -> models.Site:
    if site := models.Site.objects.filter(name=name).first():
        return site
    known = ", ".join(models.Site.objects.values_list("name", flat=True))
    raise WrongUsage(f"There is no site {name!r}. The sites are: {known}.")


def cartridges_named(barcodes: Iterable[str]) -> list[models.Cartridge]:
    """Return the cartridges named by words that are each a barcode, or a range."""
    wanted = known_barcodes(barcodes)
    found = models.Cartridge.objects.select_related("site").in_bulk(wanted, field_name="barcode")
    if unknown := [barcode for barcode in wanted if barcode not in found]:
        raise no_such_cartridge(unknown[0])
    return [found[barcode] for barcode in wanted]


def drive_named(site: models.Site, serial: str) -> models.Drive:
    if drive := site.drives.filter(serial__iexact=serial).first():
        return drive
    raise WrongUsage(f"{site} has no drive {serial!r}. `strongroom drive list` names them.")


def sites_with_totals() -> QuerySet[models.Site]:
    """Return the sites. `capacity` and `used` count cartridges in use and usable blanks."""
    in_use = Q(cartridges__missing=False, cartridges__state__in=IN_USE)
    # The query for usable blanks is slow to compile, so it appears once, in the join.
    usable = in_use | Q(In(F("cartridges__pk"), Subquery(usable_blanks().values("pk"))))
    damage = models.Finding.objects.filter(cartridge__site=OuterRef("pk"), repaired_at=None)
    return (
        models.Site.objects.alias(usable=FilteredRelation("cartridges", condition=usable))
        .annotate(
            present=_count_cartridges(Q(missing=False)),
            shelved=_count_cartridges(Q(missing=False) & ~Q(shelf="")),
            blanks=Count("usable", filter=Q(usable__state=models.CartridgeState.BLANK)),
            unusable_blanks=_count_cartridges(Q(missing=False, state=models.CartridgeState.BLANK))
            - F("blanks"),
            capacity=Sum("usable__capacity", default=0),
            used=Sum("usable__used", default=0),
            damaged=Exists(damage),
            ahead=_count_cartridges(Q(state=models.CartridgeState.AHEAD)),
        )
        .prefetch_related("drives")
        .order_by("rank", "name")
    )


def _count_cartridges(condition: Q) -> Subquery:
    """Return how many of the outer query's site's cartridges meet the condition."""
    rows = models.Cartridge.objects.filter(condition, site=OuterRef("pk")).order_by()
    return Subquery(rows.values(count=Func("pk", function="COUNT", output_field=IntegerField())))


def sets_with_totals() -> QuerySet[models.CartridgeSet]:
    in_use = Q(cartridges__state__in=IN_USE)
    damage = models.Finding.objects.filter(cartridge__set=OuterRef("pk"), repaired_at=None)
    return (
        models.CartridgeSet.objects.select_related("family", "target__site")
        .annotate(
            in_use=Count("cartridges", filter=in_use),
            capacity=Sum("cartridges__capacity", filter=in_use, default=0),
            used=Sum("cartridges__used", filter=in_use, default=0),
            damaged=Exists(damage),
        )
        .order_by("-created_at", "pk")
    )


def all_cartridges() -> QuerySet[models.Cartridge]:
    return models.Cartridge.objects.select_related("site", "family", "set__family", "batch")
