"""Emptying a cartridge by itself, to be retired or released, while the rest of its set stays.

Its copies are written again and its groups get new parity, by the site's ordinary replication.
The caller holds the site's `write_lease`.
"""

from collections.abc import Collection

from django.db import transaction
from django.db.models import QuerySet

from preservation.catalogue.models import (
    Cartridge,
    CartridgeState,
    Container,
    Copy,
    CopyState,
    Family,
    PackageState,
    Record,
    Site,
)
from preservation.jobs.run import Run
from preservation.storage.ledger import cartridge_states, copy_states
from preservation.storage.ledger.cartridge_states import IN_USE
from preservation.storage.ledger.damage import copies_on
from preservation.storage.ledger.package_states import live_copies
from preservation.storage.ledger.settings_on_tape import forget_settings_on
from preservation.storage.ledger.stale_catalogue import is_stale
from preservation.storage.retirement import emptying
from preservation.storage.retirement.emptying import read_back_histories
from preservation.storage.writing.journal import mentions_in, untold_on, write_journal
from preservation.storage.writing.settings_journal import write_settings
from preservation.storage.writing.vertical.regions import copies_in
from preservation.tape.errors import Inaccessible

_MOST_WRITES = 3  # of the histories in one job, if each fails its read-back


def leaving(site: Site) -> QuerySet[Cartridge]:
    return site.cartridges.filter(state__in=IN_USE).exclude(leaving="")


def held_by(cartridge: Cartridge) -> QuerySet[Copy]:
    """The copies that have data on it, whatever their state."""
    return copies_in(cartridge.strips.all())


def depending_on(cartridge: Cartridge) -> QuerySet[Copy]:
    """The live copies that have data on it, or whose parity counts on it."""
    return live_copies().filter(pk__in=copies_on([cartridge]))


def obstacle_to_leaving(cartridge: Cartridge) -> str:
    lost = depending_on(cartridge).filter(version__package__state=PackageState.LOST).first()
    return f"the lost package {lost.version.package_id} may yet be read with it" if lost else ""


def can_go_on(site: Site) -> bool:
    """Is there one to begin or to end? In between, its copies count as repairs."""
    return any(
        each.state == CartridgeState.OPEN
        or held_by(each).filter(state=CopyState.SOUND).exists()
        or not depending_on(each).exists()
        for each in leaving(site)
    )


@transaction.atomic
def begin(site: Site) -> None:
    for cartridge in leaving(site):
        cartridge_states.close(leaving(site).filter(pk=cartridge.pk))
        copy_states.mark_leaving(held_by(cartridge))
        mentions_in(cartridge.records.all()).delete()


def finish(run: Run, site: Site) -> None:
    for cartridge in leaving(site).filter(state=CartridgeState.CLOSED):
        if not (cartridge.set and _is_emptied(cartridge)):
            continue
        read_back_histories(run, site, cartridge.set)
        with transaction.atomic():
            run.confirm()
            if _is_emptied(cartridge):
                _see_off(cartridge)


def retire_unneeded(
    run: Run, cartridges: Collection[Cartridge], families: QuerySet[Family]
) -> None:
    """Of one site's cartridges, those on which no copy depends, once their histories are elsewhere.

    They are not marked as leaving, so nobody else goes on with this if it is stopped.
    """
    unneeded = [each for each in cartridges if not depending_on(each).exists()]
    for cartridge in unneeded:
        mentions_in(cartridge.records.all()).delete()
    forget_settings_on(unneeded)
    for writes_left in reversed(range(_MOST_WRITES)):
        for site in {cartridge.site for cartridge in cartridges}:
            write_journal(run, site, families=families)
            write_settings(run, site)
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
            if cartridge.state in IN_USE and _is_emptied(cartridge):
                _see_off(cartridge)


def _histories_read_back(run: Run, cartridges: Collection[Cartridge]) -> bool:
    """Read back the histories that replace those on the cartridges. False if one is damaged."""
    sets = {cartridge.set for cartridge in cartridges if cartridge.set}
    for each in sets:
        read_back_histories(run, each.target.site, each)
    return not any(untold_on(each).exists() for each in sets)


def _see_off(cartridge: Cartridge) -> None:
    held = held_by(cartridge)
    copy_states.retire(held)
    if cartridge.leaving == CartridgeState.RELEASED:  # so that no read asks for it back
        Container.objects.filter(pk__in=held.values("container")).update(erased=True)
        cartridge_states.release(cartridge)
    else:
        cartridge_states.retire(cartridge)


def _is_emptied(cartridge: Cartridge) -> bool:
    return not (
        depending_on(cartridge).exists()
        or mentions_in(cartridge.records.all()).exists()
        or untold_on(cartridge.set).exists()
    )


def is_emptying(site: Site) -> bool:
    return (emptying.can_go_on(site) or can_go_on(site)) and not is_stale()
