"""The two ends of a repack, which a site's replication does before and after its writes.

All that they need is in the catalogue, so any later replication goes on from a kill.
The caller holds the site's `write_lease`.
"""

from django.db import transaction
from django.db.models import Q, QuerySet

from preservation.catalogue.models import (
    Cartridge,
    CartridgeSet,
    Copy,
    CopyState,
    Mention,
    Record,
    Site,
)
from preservation.jobs.run import Run
from preservation.storage.ledger import cartridge_states, copy_states
from preservation.storage.ledger.cartridge_states import IN_USE
from preservation.storage.ledger.package_states import live_copies
from preservation.storage.reading.verify import check
from preservation.storage.writing.journal import mentions_in, told_on, untold_on
from preservation.storage.writing.sets import close_set


def being_repacked(site: Site) -> QuerySet[CartridgeSet]:
    return CartridgeSet.objects.filter(target__site=site, repacking=True)


def copies_in(cartridge_set: CartridgeSet) -> QuerySet[Copy]:
    """Each copy once, whatever its state."""
    containers = cartridge_set.cartridges.values("strips__group__pieces__container")
    return Copy.objects.filter(container__in=containers)


def live_copies_in(cartridge_set: CartridgeSet) -> QuerySet[Copy]:
    return copies_in(cartridge_set) & live_copies()


def can_go_on(site: Site) -> bool:
    """Is there a set to begin or to retire? In between, its copies count as repairs."""
    for each in being_repacked(site):
        live = live_copies_in(each)
        if each.is_open or not live.exists() or live.filter(state=CopyState.SOUND).exists():
            return True
    return False


@transaction.atomic
def begin_emptying(site: Site) -> None:
    """Make the sets' copies and histories count as lacking, so that they are written again."""
    for each in being_repacked(site):
        close_set(each)
        copy_states.mark_leaving(live_copies_in(each))
        _mentions_in(each).delete()


def retire_emptied(run: Run, site: Site) -> None:
    for each in being_repacked(site).filter(is_open=False):
        if not _is_emptied(each):
            continue
        read_back_histories(run, site, each)
        with transaction.atomic():
            run.confirm()
            if _is_emptied(each):
                copy_states.retire(copies_in(each))
                cartridge_states.retire(each.cartridges.filter(state__in=IN_USE))
                being_repacked(site).filter(pk=each.pk).update(repacking=False)


def _is_emptied(cartridge_set: CartridgeSet) -> bool:
    return not (
        live_copies_in(cartridge_set).exists()
        or _mentions_in(cartridge_set).exists()
        or untold_on(cartridge_set).exists()
    )


def _mentions_in(cartridge_set: CartridgeSet) -> QuerySet[Mention]:
    return mentions_in(Record.objects.filter(cartridge__set=cartridge_set))


def read_back_histories(run: Run, site: Site, cartridge_set: CartridgeSet) -> None:
    """A journal record usually waits for an audit, but these may be a deletion's only trace."""
    mentions = Mention.objects.filter(site=site, package__family__in=told_on(cartridge_set))
    told = mentions.values("index_id")
    carriers = Cartridge.objects.filter(state__in=IN_USE, records__index_id__in=told)
    unread = Record.objects.filter(cartridge__in=carriers, checked_at=None).exclude(superseded=True)
    needed = Q(index_id__in=told) | Q(file=0)
    # Without parity, news of a deletion is written twice, and only the second record is in `told`.
    beside = Q(group=None, cartridge__in=unread.filter(needed).values("cartridge"))
    unread = unread.filter(needed | beside)
    if records := list(unread.select_related("cartridge")):
        check(run, site, [], records)
