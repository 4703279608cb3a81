"""Opens, fills and closes the sets of cartridges. No cartridge has two families' packages."""

from itertools import islice

from django.db import transaction
from django.db.models import QuerySet

from preservation.catalogue.models import Cartridge, CartridgeSet, CartridgeState, Family, Target
from preservation.errors import Unfinished
from preservation.layouts.choices import layout_for
from preservation.storage.backends import backend_of
from preservation.storage.handling.shelves import OUT
from preservation.storage.ledger import blank_stock, cartridge_states
from preservation.storage.ledger.generations import written_at
from preservation.storage.writing import sync_budget, write_turns
from preservation.storage.writing.choose_blanks import choose_blanks
from preservation.units import counted

_MOST_NAMED = 3  # cartridges in a message


class NoBlankCartridge(Unfinished):
    """A site has too few blanks for a write."""

    def __init__(self, family: Family | None, target: Target, needed: int, found: int) -> None:
        self.short_by = max(1, needed - found)
        kind = f"{target.site.generation} cartridges".lstrip()
        inaccessible = map(
            str, islice(blank_stock.inaccessible_at(target.site).values(), _MOST_NAMED)
        )
        unusable = " ".join(
            [blank_stock.describe_unusable(blank_stock.unusable_blanks(target.site)), *inaccessible]
        ).strip()
        super().__init__(
            f"The site {target.site} has too few blank {kind}: "
            f"{f'the family {family}' if family else 'parity'} needs "
            f"{counted(needed, 'more', 'more')} and there {'is' if found == 1 else 'are'} {found}. "
            f"{unusable}{' ' if unusable else ''}"
            "What is not on tape stays in the spool. Add blank cartridges "
            f"{backend_of(target.site).how_to_add_blanks()}, then run `strongroom flush`."
        )


@transaction.atomic
def open_set(family: Family, target: Target) -> tuple[CartridgeSet, list[Cartridge]]:
    """Return the set to write across, and its members in order.

    That is the family's oldest open set that no other write is filling, or else a new one.
    """
    free = write_turns.free_sets(target.site, _open_sets(family.pk, target))
    while free and sync_budget.due_to_close(free[0].cartridges.all(), target):
        close_set(free.pop(0))
    layout = layout_for(target.layout, target.threshold, size=target.threshold)
    current = free[0] if free else family.sets.create(target=target, layout=layout)
    write_turns.keep_set(target.site, current)
    return current, fill_positions(current, range(target.scheme.width), family)


@transaction.atomic
def fill_positions(
    current: CartridgeSet, positions: range, family: Family | None
) -> list[Cartridge]:
    """Return a cartridge for each position. Blanks replace any that cannot be written.

    They replace those on a shelf too, if that saves asking the operator for anything.
    """
    writable = current.cartridges.filter(state=CartridgeState.OPEN, position__in=positions)
    fit = writable.filter(written_at(current.target.site), missing=False, suspect=False)
    fit = fit.exclude(barcode__in=blank_stock.inaccessible_at(current.target.site))
    at_hand = {member.position: member for member in fit.exclude(OUT)}
    if len(at_hand) == len(positions):
        return [at_hand[position] for position in positions]
    blanks = blank_stock.blanks_at(current.target.site)
    members = {member.position: member for member in fit}
    if members != at_hand and len(at_hand) + blanks.exclude(OUT).count() >= len(positions):
        members = at_hand
    vacant = [position for position in positions if position not in members]
    spares = choose_blanks(
        blanks, len(vacant), beside=current.cartridges.exclude(position__in=vacant)
    )
    if len(spares) < len(vacant):
        raise NoBlankCartridge(family, current.target, len(vacant), len(spares))
    cartridge_states.close(writable.filter(position__in=vacant))
    for position, spare in zip(vacant, spares, strict=True):
        cartridge_states.open_in_set(spare, current, position)
        members[position] = spare
    return [members[position] for position in positions]


def blanks_to_begin(family: int, target: Target, *, alone: bool = False) -> int:
    """Return the fewest blanks that a write takes. One that is `alone` uses a single cartridge."""
    if alone:
        return int(not _writable(target).exclude(set__formation="").filter(family=family).exists())
    members = _writable(target).filter(set__in=_open_sets(family, target)[:1])
    return target.scheme.width - members.count()


def blanks_for_parity(target: Target) -> int:
    """Return the fewest blanks that it takes to write parity which was deferred."""
    held = _writable(target).exclude(set__formation="").filter(family=None)
    return max(0, target.parity - held.count())


def _open_sets(family: int, target: Target) -> QuerySet[CartridgeSet]:
    return target.sets.filter(family=family, formation="", is_open=True)


def _writable(target: Target) -> QuerySet[Cartridge]:
    opened = Cartridge.objects.filter(set__target=target, state=CartridgeState.OPEN)
    return opened.filter(written_at(target.site), missing=False, suspect=False)


def note_full(cartridge: Cartridge) -> None:
    """Close a full cartridge. If its set is written across, close the whole set."""
    if cartridge.set and cartridge.set.is_written_across:
        close_set(cartridge.set)
    else:
        cartridge_states.close_as_full(cartridge)


@transaction.atomic
def close_set(finished: CartridgeSet) -> None:
    cartridge_states.close(finished.cartridges.filter(state=CartridgeState.OPEN))
    CartridgeSet.objects.filter(pk=finished.pk).update(is_open=False)
