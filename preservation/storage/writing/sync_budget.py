"""Keeps each cartridge under the hundred syncs that Hulen and Jaquette advise.

Steady deposits do that by size (`flush_thresholds.py`). A trickle is flushed by age, and would sync
one cartridge daily for years. So its deposits wait longer once half the syncs are spent ahead of
the data, and the cartridge is closed when all are.
"""

from datetime import timedelta

from django.db.models import F, FloatField, Q, QuerySet
from django.db.models.functions import Cast

from preservation.catalogue.models import Cartridge, CartridgeState, Family, Target
from preservation.config.current import options
from preservation.storage.handling.shelves import OUT
from preservation.storage.ledger.blank_stock import blanks_at


def trickling_families() -> QuerySet[Family]:
    """Return the families that wait longer, as a cartridge of theirs has had too many syncs."""
    tape = options().tape
    if not tape.most_syncs or tape.trickle_factor == 1:
        return Family.objects.none()
    share_filled = Cast("used", FloatField()) / F("capacity")
    ahead = Cartridge.objects.filter(
        state=CartridgeState.OPEN, writes__gt=tape.most_syncs / 2 * (1 + share_filled)
    )
    return Family.objects.filter(
        Q(pk__in=ahead.values("family")) | Q(pk__in=ahead.values("set__family"))
    )


def trickle_age() -> timedelta:
    return options().tape.flush_age * options().tape.trickle_factor


def flush_age(family: Family) -> timedelta:
    """Return the longest that a family's deposit waits for its write."""
    is_trickling = trickling_families().filter(pk=family.pk).exists()
    return trickle_age() if is_trickling else options().tape.flush_age


def out_of_syncs(cartridges: QuerySet[Cartridge]) -> QuerySet[Cartridge]:
    """Return those of the cartridges that are open, and have had all their syncs."""
    most = options().tape.most_syncs
    return (
        cartridges.filter(state=CartridgeState.OPEN, writes__gte=most)
        if most
        else cartridges.none()
    )


def can_spare_blanks(target: Target) -> bool:
    """Return whether the site can open a whole set, and still rebuild what a set may lose."""
    needed = target.scheme.width + max(1, target.parity)
    return blanks_at(target.site).exclude(OUT).count() >= needed


def due_to_close(cartridges: QuerySet[Cartridge], target: Target) -> list[Cartridge]:
    """Return the cartridges to close before a write. A deposit never waits for a blank for this."""
    spent = list(out_of_syncs(cartridges))
    return spent if spent and can_spare_blanks(target) else []
