"""Telling which cartridges a repair, a repack or a migration had emptied. No index says so."""

from django.db.models import Exists, OuterRef

from preservation.catalogue.models import (
    Cartridge,
    CartridgeState,
    CopyState,
    Event,
    Mention,
    Site,
)
from preservation.storage.findings import copies_on
from preservation.storage.recovery.testimony import Testimony
from preservation.storage.retiring.emptying import IN_USE
from preservation.storage.sets import close_set
from preservation.storage.states import live_copies


def is_spent(cartridge: Cartridge) -> bool:
    """It had copies, and all of them are retired."""
    copies = copies_on([cartridge])
    once_covered = cartridge.strips.filter(group__former_containers__isnull=False)
    had_some = copies.exists() or once_covered.exists()
    return had_some and not copies.exclude(state=CopyState.RETIRED).exists()


def retire_emptied(testimony: Testimony, site: Site) -> None:
    """Only where all that a cartridge holds, histories too, is known to be proven elsewhere."""
    newest = Mention.objects.filter(site=site).values("index_id")
    telling = site.cartridges.filter(records__index_id__in=newest)
    outdated = (
        site.cartridges.filter(state__in=IN_USE, leaving="")
        .exclude(pk__in=telling.values("pk"))
        .exclude(set__in=telling.filter(set__formation="").values("set"))
    )
    for cartridge in outdated.select_related("set"):
        found = testimony.cartridges.get(cartridge.barcode)
        if (found and found.unexplained) or not is_spent(cartridge):
            continue
        if _successors_were_read_back(cartridge, site):
            site.cartridges.filter(pk=cartridge.pk).update(state=CartridgeState.RETIRED)
            if cartridge.set and not cartridge.set.formation:
                close_set(cartridge.set)


def _successors_were_read_back(cartridge: Cartridge, site: Site) -> bool:
    """A copy's own index is written before its read-back, so only a later event can tell."""
    successors = live_copies().filter(
        version__in=copies_on([cartridge]).values("version"), container__target__site=site
    )
    read_back = Event.objects.filter(
        package=OuterRef("version__package"),
        at__gte=OuterRef("container__created_at"),
        detail__startswith=f"Written to {site}:",
    )
    return not successors.filter(~Exists(read_back)).exists()
