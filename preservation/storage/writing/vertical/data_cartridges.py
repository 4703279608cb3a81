"""Which data cartridges take a vertical write."""

from collections import Counter
from collections.abc import Sequence
from datetime import timedelta

from django.db import transaction
from django.db.models import Min, Q, Sum
from django.utils import timezone

from preservation.catalogue import times
from preservation.catalogue.models import Cartridge, CartridgeState, Family, Target, Version
from preservation.config.current import options
from preservation.layouts import grouping
from preservation.layouts.grouping import Formation, OpenCartridge
from preservation.storage.handling.shelves import OUT
from preservation.storage.ledger import cartridge_states
from preservation.storage.ledger.blank_stock import blanks_at, inaccessible_at
from preservation.storage.ledger.generations import written_at
from preservation.storage.writing.choose_blanks import choose_blanks
from preservation.storage.writing.sets import NoBlankCartridge
from preservation.storage.writing.vertical.sets import (
    parity_cartridges,
    parity_set,
    positions_taken,
    set_with_room,
    take_spares,
)

RATE_WINDOW = timedelta(days=30)

_DAY = timedelta(days=1)


def ingest_rate(family: Family) -> float:
    """Return the family's bytes a day, over the last month or its life if that is shorter."""
    now, versions = timezone.now(), Version.objects.filter(package__family=family)
    found = versions.aggregate(
        first=Min("created_at"),
        recent=Sum("size", filter=times.recent("created_at", RATE_WINDOW), default=0),
    )
    span = min(max(now - (found["first"] or now), _DAY), RATE_WINDOW)
    return float(found["recent"] / (span / _DAY))


class Slice:
    """The data cartridges that a family has open at a target."""

    def __init__(self, family: Family, target: Target) -> None:
        self.family = family
        self.target = target
        tape = options().tape
        self.formation = grouping.formation_for(
            Formation(target.formation),
            ingest_rate(family),
            busy=tape.busy_rate,
            slow=tape.slow_rate,
        )
        self.width = grouping.slice_of(self.formation, target.slice_width)

    @transaction.atomic
    def assign(self, sizes: Sequence[int]) -> list[Cartridge]:
        """Return a cartridge for each container of these sizes.

        Parity is as long as a group's longest region. So this first evens out each cartridge's
        share of the open groups, and only then how full it is.
        """
        cartridges = sorted(self._fit(), key=lambda cartridge: cartridge.used)
        loads = Counter({c.pk: _awaiting_parity(c) for c in cartridges})
        chosen = []
        for size in sizes:
            chosen.append(self._next(cartridges, loads))
            loads[chosen[-1].pk] += size
        return chosen

    deal = assign  # its name in 1.0.0

    @transaction.atomic
    def for_histories(self) -> list[Cartridge]:
        """Return p+1 cartridges, so that a history is as safe as the data that it describes."""
        data = max(self._fit(), key=lambda c: (bool(c.files), -c.syncs), default=None)
        data = data or self._start_blank()
        return [data, *parity_cartridges(parity_set(self.target, data.set), self.family)]

    def _fit(self) -> list[Cartridge]:
        """Return the writable cartridges. Close the unfit, and the shelved if a blank will do."""
        writable = self.family.cartridges.filter(
            state=CartridgeState.OPEN, set__target=self.target, set__formation=self.formation
        )
        unfit = Q(missing=True) | Q(suspect=True) | ~written_at(self.target.site)
        if blanks_at(self.target.site).exclude(OUT).exists():
            unfit |= OUT
        cartridge_states.close(writable.filter(unfit))
        accessible = writable.exclude(barcode__in=inaccessible_at(self.target.site))
        return list(accessible.select_related("set__target"))

    def _next(self, cartridges: list[Cartridge], loads: Counter[int]) -> Cartridge:
        joined = len(positions_taken(cartridges[0].set)) if cartridges else 0
        if cartridges and not blanks_at(self.target.site).exclude(OUT).exists():
            joined = self.width  # a narrow slice is better than none
        seen = [OpenCartridge(at, loads[each.pk]) for at, each in enumerate(cartridges)]
        if chosen := grouping.next_cartridge(seen, self.width, joined):
            return cartridges[chosen.id]
        cartridges.append(self._start_blank())
        return cartridges[-1]

    def _start_blank(self) -> Cartridge:
        site, width = self.target.site, self.target.data
        current = set_with_room(self.target, self.formation, self.family)
        take_spares(current)
        blank = next(iter(choose_blanks(blanks_at(site), 1, beside=current.cartridges.all())), None)
        parity = current.cartridges.filter(state=CartridgeState.OPEN, position__gte=width)
        needed = 1 + self.target.parity - parity.count()
        if blank is None or blanks_at(site).count() < needed:
            raise NoBlankCartridge(self.family, self.target, needed, blanks_at(site).count())
        vacant = sorted({*range(width)} - positions_taken(current))
        position = vacant[0] if vacant else current.cartridges.count() % width
        cartridge_states.open_in_set(blank, current, position, self.family)
        parity_cartridges(current, self.family)  # or other data might take the last blanks
        return blank


def _awaiting_parity(cartridge: Cartridge) -> int:
    strips = cartridge.strips.filter(region__isnull=False, group__parity=0)
    return int(strips.aggregate(size=Sum("length", default=0))["size"])
