"""Gives strips new parity, so that they can do without a cartridge that is lost or leaving.

Their data stays where it is. The old group serves until the new parity has been read back.
"""

from collections import defaultdict
from collections.abc import Iterable

from django.db import transaction
from django.db.models import Exists, F, OuterRef, Q, QuerySet

from preservation.catalogue import models
from preservation.layouts.maps import whole_blocks
from preservation.storage.ledger.package_states import live_copies
from preservation.storage.ledger.placement import copies_in_strips
from preservation.storage.writing.vertical.regions import holds_data_of, region_rows
from preservation.storage.writing.vertical.sets import LAYOUT


def groups_to_renew(site: models.Site) -> QuerySet[models.Group]:
    """Return the groups that depend on a lost or leaving cartridge, but have no live data on it.

    One with a lost file is kept as it is, in case what it lacks turns up.
    """
    leaving = _strips_on_leaving_media(site)
    if not leaving.exists():  # the usual case, and the query below is slow to build
        return models.Group.objects.none()
    stale = models.Group.objects.filter(pk__in=leaving.values("group"), parity__gt=0)
    live = live_copies().filter(container__pieces__group=OuterRef("pk"))
    return (
        stale.filter(Exists(live), ~Exists(live.filter(version__files__lost=True)))
        .exclude(pk__in=leaving.filter(holds_data_of(live_copies())).values("group"))
        .order_by("sequence", "written_at")
    )


def curable_copies(site: models.Site) -> QuerySet[models.Copy]:
    """Return the copies that count as damaged only because a neighbour in their group is lost."""
    others = models.Copy.objects.filter(
        version=OuterRef("version"),
        container__target=OuterRef("container__target"),
        state__in=models.IN_SERVICE,
    ).exclude(pk=OuterRef("pk"))
    suspect = models.Strip.objects.filter(cartridge__site=site, cartridge__suspect=True)
    return models.Copy.objects.filter(
        ~Exists(others),
        state=models.CopyState.DAMAGED,
        version__preserved_at__isnull=False,
        container__pieces__group__in=_strips_on_leaving_media(site).values("group"),
    ).exclude(pk__in=copies_in_strips(suspect | _strips_on_leaving_media(site)))


@transaction.atomic
def open_renewals(site: models.Site, old_groups: Iterable[models.Group]) -> None:
    """Put each old group's strips into one new group. Small ones share it, to save parity."""
    latest: dict[tuple[models.Target, int], models.ProtectionGroup] = {}
    for old in old_groups:
        strips = old.strips.filter(holds_data_of(live_copies()), region=None)
        rows: defaultdict[models.Cartridge, int] = defaultdict(int)
        for strip in strips.select_related("cartridge__set__target").defer("checksums"):
            rows[strip.cartridge] += whole_blocks(strip.length, old.block_size)
        if not (homes := {cartridge.set for cartridge in rows if cartridge.set}):
            continue
        target = next(iter(homes)).target
        home = homes.pop() if len(homes) == 1 else None
        group = latest.get((target, old.block_size))
        if not (group and group.set == home and _has_room(site, group, rows)):
            group = target.protection_groups.create(
                set=home, block_size=old.block_size, renewal=True
            )
        latest[target, old.block_size] = group
        for cartridge, count in rows.items():
            region, _ = group.regions.get_or_create(
                cartridge=cartridge, defaults={"member": group.regions.count(), "is_open": False}
            )
            group.regions.filter(pk=region.pk).update(rows=F("rows") + count)
            strips.filter(cartridge=cartridge).update(region=region)


def _has_room(
    site: models.Site, group: models.ProtectionGroup, more: dict[models.Cartridge, int]
) -> bool:
    rows = {region.cartridge: region.rows for region in group.regions.all()}
    longest = max(rows.get(cartridge, 0) + count for cartridge, count in more.items())
    return len(rows | more) <= group.target.data and longest <= region_rows(site, group.block_size)


def _strips_on_leaving_media(site: models.Site) -> QuerySet[models.Strip]:
    leaving = site.cartridges.filter(Q(missing=True) | ~Q(leaving=""), set__layout=LAYOUT)
    return models.Strip.objects.filter(cartridge__in=leaving)
