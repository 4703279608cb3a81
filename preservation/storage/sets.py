"""Choosing the cartridges for a write. Each family has its own."""

from django.db import transaction

from preservation.catalogue.models import Cartridge, CartridgeSet, CartridgeState, Family, Target
from preservation.errors import Unfinished
from preservation.storage.handling.shelves import OUT
from preservation.storage.stocking import how_to_add_blanks
from preservation.units import counted


class NoBlankCartridge(Unfinished):
    def __init__(self, family: Family, target: Target, needed: int, found: int) -> None:
        super().__init__(
            f"The site {target.site} has too few blank cartridges: the family {family} needs "
            f"{counted(needed, 'more', 'more')} and there {'is' if found == 1 else 'are'} {found}. "
            "What is not on tape stays in the spool. Add blank cartridges "
            f"{how_to_add_blanks(target.site)}, then run `strongroom flush`."
        )


@transaction.atomic
def open_set(family: Family, target: Target) -> tuple[CartridgeSet, list[Cartridge]]:
    """The set to write to, and its members in order. Blanks stand in for any that are unfit.

    They stand in for those on a shelf too, if that saves asking the operator for anything.
    """
    current = family.sets.filter(target=target, is_open=True).first()
    current = current or family.sets.create(target=target)
    writable = current.cartridges.filter(state=CartridgeState.OPEN)
    fit = writable.filter(missing=False, suspect=False)
    blanks = target.site.cartridges.filter(state=CartridgeState.BLANK, missing=False, suspect=False)
    if fit.exclude(OUT).count() + blanks.exclude(OUT).count() >= target.scheme.width:
        fit = fit.exclude(OUT)
    members = {member.position: member for member in fit}
    vacant = [position for position in range(target.scheme.width) if position not in members]
    spares = list(blanks.exclude(OUT)[: len(vacant)])
    spares += blanks.filter(OUT)[: len(vacant) - len(spares)]
    if len(spares) < len(vacant):
        raise NoBlankCartridge(family, target, len(vacant), len(spares))
    writable.filter(position__in=vacant).update(state=CartridgeState.CLOSED)
    for position, spare in zip(vacant, spares, strict=True):
        spare.state, spare.set, spare.position = CartridgeState.OPEN, current, position
        spare.save(update_fields=["state", "set", "position"])
        members[position] = spare
    return current, [members[position] for position in range(target.scheme.width)]


@transaction.atomic
def close_set(finished: CartridgeSet) -> None:
    finished.cartridges.filter(state=CartridgeState.OPEN).update(state=CartridgeState.CLOSED)
    CartridgeSet.objects.filter(pk=finished.pk).update(is_open=False)
