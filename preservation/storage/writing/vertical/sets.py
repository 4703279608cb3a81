"""Opens vertical sets, gives them parity cartridges, and closes them.

Parity is as long as each group's longest region, so a set outgrows its first parity cartridges,
and may end with little on the last. Those are left open as *spares*, for a later set to go on with.
"""

from django.db import transaction
from django.db.models import Q, QuerySet

from preservation.catalogue.models import (
    Cartridge,
    CartridgeSet,
    CartridgeState,
    Family,
    Site,
    Target,
)
from preservation.layouts import grouping
from preservation.layouts.grouping import Formation, ProtectionSet
from preservation.storage.handling.shelves import OUT
from preservation.storage.ledger.generations import written_at
from preservation.storage.ledger.rebuilt_strips import BEING_FILLED
from preservation.storage.writing.sets import fill_positions, note_full
from preservation.storage.writing.sync_budget import due_to_close

LAYOUT = "vertical"


def set_with_room(target: Target, formation: Formation, family: Family) -> CartridgeSet:
    """Return the set that the family's next data cartridge joins, opening one if need be."""
    if not formation.has_sets:
        return _pool(target)
    sets = list(_open_sets().filter(target=target))
    seen = [as_protection_set(each, number) for number, each in enumerate(sets)]
    if found := grouping.set_for(formation, family.pk, seen, target.data):
        return sets[found.id]
    owner = family if formation == Formation.SINGLE_FAMILY else None
    return target.sets.create(layout=LAYOUT, formation=formation, family=owner)


def as_protection_set(cartridge_set: CartridgeSet, number: int = 0) -> ProtectionSet:
    formation, joined = Formation(cartridge_set.formation), len(positions_taken(cartridge_set))
    return ProtectionSet(number, formation, cartridge_set.family_id, joined)


def positions_taken(cartridge_set: CartridgeSet | None) -> set[int | None]:
    """Return the positions of the set's data cartridges. A failed one leaves its own to a blank."""
    taken = Q(filled=True) | Q(state=CartridgeState.OPEN)
    data = Cartridge.objects.filter(taken, set=cartridge_set, family__isnull=False)
    return {*data.values_list("position", flat=True)}


def parity_set(target: Target, preferred: CartridgeSet | None) -> CartridgeSet:
    return preferred if preferred and preferred.is_open else _pool(target)


@transaction.atomic
def parity_cartridges(current: CartridgeSet, family: Family | None = None) -> list[Cartridge]:
    """Return the set's parity cartridges. Spares, or else blanks, replace any that are full."""
    take_spares(current)
    positions = _parity_positions(current.target)
    for spent in due_to_close(current.cartridges.filter(position__in=positions), current.target):
        note_full(spent)
    return fill_positions(current, positions, family)


def take_spares(current: CartridgeSet) -> None:
    positions = _parity_positions(current.target)
    own = current.cartridges.filter(position__in=positions)
    formation = Formation(current.formation)
    if grouping.takes_spares(formation, has_had_parity=own.exists()):
        held = {*own.filter(state=CartridgeState.OPEN).values_list("position", flat=True)}
        vacant = [position for position in positions if position not in held]
        found = spares(current.target, formation, current.family)
        for position, spare in zip(vacant, found, strict=False):
            Cartridge.objects.filter(pk=spare.pk).update(set=current, position=position)


def spares(target: Target, formation: Formation, owner: Family | None) -> QuerySet[Cartridge]:
    """Return the spare parity cartridges, fullest first. A family's own sets share none."""
    ended = target.sets.filter(formation=formation, family=owner, is_open=False)
    writable = Cartridge.objects.filter(
        written_at(target.site), set__in=ended, position__gte=target.data, state=CartridgeState.OPEN
    )
    fit = writable.filter(missing=False, suspect=False, leaving="").exclude(OUT)
    return fit.exclude(BEING_FILLED).order_by("-used", "barcode")


@transaction.atomic
def close_finished_sets(site: Site) -> None:
    for each in _open_sets().filter(target__site=site, protection_groups=None):
        if _is_finished(each):
            _open_sets().filter(pk=each.pk).update(is_open=False)


def _is_finished(cartridge_set: CartridgeSet) -> bool:
    """Return whether the data cartridges are full, or for a pool, whether any of parity is."""
    width, filled = cartridge_set.target.data, cartridge_set.cartridges.filter(filled=True)
    if not Formation(cartridge_set.formation).has_sets:
        return filled.filter(position__gte=width).exists()
    data = cartridge_set.cartridges.filter(position__lt=width)
    is_full = len({*data.filter(filled=True).values_list("position")}) == width
    return is_full and not data.filter(state=CartridgeState.OPEN).exists()


def _parity_positions(target: Target) -> range:
    return range(target.data, target.scheme.width)


def _open_sets() -> QuerySet[CartridgeSet]:
    return CartridgeSet.objects.filter(layout=LAYOUT, is_open=True).select_related("target")


def _pool(target: Target) -> CartridgeSet:
    """Return the one set for immediate groups. They need none, but audits go set by set."""
    pool = _open_sets().filter(target=target, formation=Formation.IMMEDIATE).first()
    return pool or target.sets.create(layout=LAYOUT, formation=Formation.IMMEDIATE)
