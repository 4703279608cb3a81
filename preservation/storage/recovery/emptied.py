"""Telling which cartridges a repair, a repack or a migration had emptied. No index says so."""

from preservation.catalogue.models import (
    Cartridge,
    CopyState,
    Mention,
    Site,
)
from preservation.storage.ledger import cartridge_states
from preservation.storage.ledger.cartridge_states import IN_USE
from preservation.storage.ledger.damage import copies_on
from preservation.storage.ledger.package_states import live_copies
from preservation.storage.reading.verify import were_read_back
from preservation.storage.recovery.testimony import Testimony
from preservation.storage.writing.sets import close_set


def is_spent(cartridge: Cartridge) -> bool:
    """It had copies, and all of them are retired."""
    copies = copies_on([cartridge])
    once_covered = cartridge.strips.filter(group__former_containers__isnull=False)
    had_some = copies.exists() or once_covered.exists()
    return had_some and not copies.exclude(state=CopyState.RETIRED).exists()


def is_emptied(cartridge: Cartridge) -> bool:
    """It is spent, and the copies that took the place of its own were read back."""
    successors = live_copies().filter(
        version__in=copies_on([cartridge]).values("version"),
        container__target__site=cartridge.site_id,
    )
    return is_spent(cartridge) and were_read_back(successors)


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
        if not (found and found.unexplained) and is_emptied(cartridge):
            cartridge_states.retire(cartridge)
            if cartridge.set and cartridge.set.is_written_across:
                close_set(cartridge.set)
