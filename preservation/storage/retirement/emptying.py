"""Emptying sets and cartridges, so that they can be retired or released.

A repack marks a set (`CartridgeSet.repacking`), and a repack or a release marks a cartridge
(`Cartridge.leaving`). The site's job then calls `begin`, writes the copies again as it would any
that are lacking, and calls `finish`. A migration moves its own copies, and calls `retire_unneeded`.

All the state is in the catalogue, so any later job goes on from a kill. The caller holds the site's
`write_lease`.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from django.db import transaction
from django.db.models import Q, QuerySet

from preservation.catalogue.models import (
    Cartridge,
    CartridgeSet,
    CartridgeState,
    Container,
    Copy,
    CopyState,
    Family,
    JournalPosition,
    PackageState,
    Record,
    Site,
)
from preservation.jobs.run import Run
from preservation.storage.ledger import cartridge_states, copy_states
from preservation.storage.ledger.cartridge_states import IN_USE
from preservation.storage.ledger.damage import copies_on, mentions_in
from preservation.storage.ledger.package_states import live_copies
from preservation.storage.ledger.placement import copies_in_strips
from preservation.storage.ledger.settings_on_tape import forget_settings_on
from preservation.storage.ledger.stale_catalogue import is_stale
from preservation.storage.reading.verify import verify_copies
from preservation.storage.writing import journal
from preservation.storage.writing.sets import close_set
from preservation.tape.errors import Inaccessible

_MOST_WRITES = 3  # of the histories in one job, if each fails its read-back


@dataclass(frozen=True)
class LeavingMedia:
    """What is emptied as one: a whole set, or a cartridge whose set stays."""

    set: CartridgeSet | None
    is_open: bool
    records: QuerySet[Record]
    copies_to_move: QuerySet[Copy]
    dependent_copies: QuerySet[Copy]  # live ones that need it, for their data or their parity
    close: Callable[[], object]
    retire: Callable[[], None]

    def is_empty(self) -> bool:
        """Return whether no copy and no package's history depends on it."""
        return not (
            self.dependent_copies.exists()
            or mentions_in(self.records).exists()
            or journal.unjournalled_on(self.set).exists()
        )


def sets_to_empty(site: Site) -> Iterator[LeavingMedia]:
    for each in being_repacked(site):
        yield LeavingMedia(
            set=each,
            is_open=each.is_open,
            records=Record.objects.filter(cartridge__set=each),
            copies_to_move=live_copies_in_set(each),
            dependent_copies=live_copies_in_set(each),
            close=partial(close_set, each),
            retire=partial(_retire_set, each),
        )


def cartridges_to_empty(site: Site) -> Iterator[LeavingMedia]:
    return map(_alone, leaving_cartridges(site))


def _alone(cartridge: Cartridge) -> LeavingMedia:
    still_leaving = leaving_cartridges(cartridge.site).filter(pk=cartridge.pk)
    return LeavingMedia(
        set=cartridge.set,
        is_open=cartridge.state == CartridgeState.OPEN,
        records=cartridge.records.all(),
        copies_to_move=copies_held_by(cartridge),
        dependent_copies=copies_depending_on(cartridge),
        close=partial(cartridge_states.close, still_leaving),
        retire=partial(_retire_cartridge, cartridge),
    )


def _retire_set(cartridge_set: CartridgeSet) -> None:
    copy_states.retire(copies_in_set(cartridge_set))
    cartridge_states.retire(cartridge_set.cartridges.filter(state__in=IN_USE))
    CartridgeSet.objects.filter(pk=cartridge_set.pk).update(repacking=False)


def _retire_cartridge(cartridge: Cartridge) -> None:
    held = copies_held_by(cartridge)
    copy_states.retire(held)
    if cartridge.leaving == CartridgeState.RELEASED:  # so that no read asks for it back
        Container.objects.filter(pk__in=held.values("container")).update(erased=True)
        cartridge_states.release(cartridge)
    else:
        cartridge_states.retire(cartridge)


MediaKinds = Sequence[Callable[[Site], Iterator[LeavingMedia]]]
_BOTH = (sets_to_empty, cartridges_to_empty)


@transaction.atomic
def begin(site: Site, kinds: MediaKinds = _BOTH) -> None:
    """Make the copies and histories on marked media count as lacking, to be written again."""
    for media in _marked(site, kinds):
        media.close()
        copy_states.mark_leaving(media.copies_to_move)
        mentions_in(media.records).delete()


def can_go_on(site: Site, kinds: MediaKinds = _BOTH) -> bool:
    """Return whether there are media to begin or to finish. In between, the work is a repair."""
    return any(
        media.is_open
        or media.copies_to_move.filter(state=CopyState.SOUND).exists()
        or not media.dependent_copies.exists()
        for media in _marked(site, kinds)
    )


def is_due(site: Site) -> bool:
    """Return whether to go on now. A stale catalogue may not know all that a cartridge holds."""
    return can_go_on(site) and not is_stale()


def finish(run: Run, site: Site, kinds: MediaKinds = _BOTH) -> None:
    """Retire the marked media that are empty, once their histories are read back from others."""
    for media in _marked(site, kinds):
        if media.set and not media.is_open and media.is_empty():
            read_back_histories(run, site, media.set)
            with transaction.atomic():
                run.confirm()
                if media.is_empty():
                    media.retire()


def _marked(site: Site, kinds: MediaKinds) -> Iterator[LeavingMedia]:
    return (media for kind in kinds for media in kind(site))


def retire_unneeded(
    run: Run, cartridges: Collection[Cartridge], families: QuerySet[Family]
) -> None:
    """Retire those of a site's cartridges on which no copy depends, after moving their histories.

    They are not marked as leaving, so nobody else goes on with this if it is stopped.
    """
    unneeded = [each for each in cartridges if not copies_depending_on(each).exists()]
    for cartridge in unneeded:
        mentions_in(cartridge.records.all()).delete()
    forget_settings_on(unneeded)
    for writes_left in reversed(range(_MOST_WRITES)):
        for site in {cartridge.site for cartridge in cartridges}:
            journal.write_journal(run, site, families=families)
            journal.write_settings(run, site)
        try:
            if _histories_read_back(run, unneeded):
                break
        except Inaccessible as obstacle:
            if not writes_left:
                raise
            unread = Record.objects.filter(cartridge__barcode=obstacle.barcode, checked_at=None)
            mentions_in(unread).delete()  # so that they are written again, on others
    for cartridge in unneeded:
        with transaction.atomic():
            run.confirm()
            cartridge.refresh_from_db()
            if cartridge.state in IN_USE and _alone(cartridge).is_empty():
                _retire_cartridge(cartridge)


def _histories_read_back(run: Run, cartridges: Collection[Cartridge]) -> bool:
    """Read back the histories that replace those on the cartridges. False if one is damaged."""
    sets = {cartridge.set for cartridge in cartridges if cartridge.set}
    for each in sets:
        read_back_histories(run, each.target.site, each)
    return not any(journal.unjournalled_on(each).exists() for each in sets)


def read_back_histories(run: Run, site: Site, cartridge_set: CartridgeSet) -> None:
    """Verify the unread records that now carry the set's histories.

    A journal record usually waits for an audit, but these may be a deletion's only trace.
    """
    mentions = JournalPosition.objects.filter(
        site=site, package__family__in=journal.families_journalled_on(cartridge_set)
    )
    index_ids = mentions.values("index_id")
    carriers = Cartridge.objects.filter(state__in=IN_USE, records__index_id__in=index_ids)
    unread = Record.objects.filter(cartridge__in=carriers, checked_at=None).exclude(superseded=True)
    needed = Q(index_id__in=index_ids) | Q(file=0)
    # Without parity, a deletion is written twice, and only the second record is in `index_ids`.
    beside = Q(group=None, cartridge__in=unread.filter(needed).values("cartridge"))
    unread = unread.filter(needed | beside)
    if records := list(unread.select_related("cartridge")):
        verify_copies(run, site, [], records)


def being_repacked(site: Site) -> QuerySet[CartridgeSet]:
    return CartridgeSet.objects.filter(target__site=site, repacking=True)


def leaving_cartridges(site: Site) -> QuerySet[Cartridge]:
    return site.cartridges.filter(state__in=IN_USE).exclude(leaving="")


def copies_in_set(cartridge_set: CartridgeSet) -> QuerySet[Copy]:
    """Return the copies on a set's cartridges, each once, whatever its state."""
    containers = cartridge_set.cartridges.values("strips__group__pieces__container")
    return Copy.objects.filter(container__in=containers)


def live_copies_in_set(cartridge_set: CartridgeSet) -> QuerySet[Copy]:
    return copies_in_set(cartridge_set) & live_copies()


def copies_held_by(cartridge: Cartridge) -> QuerySet[Copy]:
    """Return the copies that have data on the cartridge, whatever their state."""
    return copies_in_strips(cartridge.strips.all())


def copies_depending_on(cartridge: Cartridge) -> QuerySet[Copy]:
    """Return the live copies that have data on the cartridge, or whose parity counts on it."""
    return live_copies().filter(pk__in=copies_on([cartridge]))


def obstacle_to_leaving(cartridge: Cartridge) -> str:
    lost = copies_depending_on(cartridge).filter(version__package__state=PackageState.LOST).first()
    return f"the lost package {lost.version.package_id} may yet be read with it" if lost else ""
