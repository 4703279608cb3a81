"""Chooses data cartridges, writes containers to them one at a time, and gathers their parity."""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import timedelta

from django.db import transaction
from django.db.models import Min, Q, Sum
from django.utils import timezone

from preservation.catalogue import times
from preservation.catalogue.models import Cartridge, CartridgeState, Family, Site, Target, Version
from preservation.config.current import options
from preservation.jobs import leases
from preservation.jobs.run import Run
from preservation.layouts import grouping
from preservation.layouts.grouping import Formation, OpenCartridge
from preservation.layouts.maps import Plan
from preservation.layouts.pending_parity import PendingParityDamaged
from preservation.storage import spool
from preservation.storage.handling.shelves import OUT
from preservation.storage.ledger import cartridge_states
from preservation.storage.ledger.blank_stock import blanks_at, inaccessible_at
from preservation.storage.ledger.generations import written_at
from preservation.storage.ledger.rebuilt_strips import BEING_FILLED
from preservation.storage.writing.choose_blanks import choose_blanks
from preservation.storage.writing.containers import write_once
from preservation.storage.writing.failures import WriteFailures
from preservation.storage.writing.items import WriteItem, split_by_size
from preservation.storage.writing.sets import NoBlankCartridge
from preservation.storage.writing.sync_budget import due_to_close
from preservation.storage.writing.vertical import gathered_parity, regions, sets

RATE_WINDOW = timedelta(days=30)
_DAY = timedelta(days=1)

log = logging.getLogger("preservation.storage.vertical.data")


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
        return [data, *sets.parity_cartridges(sets.parity_set(self.target, data.set), self.family)]

    def _fit(self) -> list[Cartridge]:
        """Return the writable cartridges. Close the unfit, and the shelved if a blank will do."""
        writable = self.family.cartridges.filter(
            state=CartridgeState.OPEN, set__target=self.target, set__formation=self.formation
        )
        unfit = Q(missing=True) | Q(suspect=True) | ~written_at(self.target.site)
        if blanks_at(self.target.site).exclude(OUT).exists():
            unfit |= OUT
        cartridge_states.close(writable.filter(unfit))
        for spent in due_to_close(writable, self.target):
            cartridge_states.close_as_full(spent)
        accessible = writable.exclude(barcode__in=inaccessible_at(self.target.site))
        return list(accessible.exclude(BEING_FILLED).select_related("set__target"))

    def _next(self, cartridges: list[Cartridge], loads: Counter[int]) -> Cartridge:
        joined = len(sets.positions_taken(cartridges[0].set)) if cartridges else 0
        if cartridges and not blanks_at(self.target.site).exclude(OUT).exists():
            joined = self.width  # a narrow slice is better than none
        seen = [OpenCartridge(at, loads[each.pk]) for at, each in enumerate(cartridges)]
        if chosen := grouping.next_cartridge(seen, self.width, joined):
            return cartridges[chosen.id]
        cartridges.append(self._start_blank())
        return cartridges[-1]

    def _start_blank(self) -> Cartridge:
        site, width = self.target.site, self.target.data
        current = sets.set_with_room(self.target, self.formation, self.family)
        sets.take_spares(current)
        blank = next(iter(choose_blanks(blanks_at(site), 1, beside=current.cartridges.all())), None)
        parity = current.cartridges.filter(state=CartridgeState.OPEN, position__gte=width)
        needed = 1 + self.target.parity - parity.count()
        if blank is None or blanks_at(site).count() < needed:
            raise NoBlankCartridge(self.family, self.target, needed, blanks_at(site).count())
        vacant = sorted({*range(width)} - sets.positions_taken(current))
        position = vacant[0] if vacant else current.cartridges.count() % width
        cartridge_states.open_in_set(blank, current, position, self.family)
        sets.parity_cartridges(current, self.family)  # or other data might take the last blanks
        return blank


def _awaiting_parity(cartridge: Cartridge) -> int:
    strips = cartridge.strips.filter(region__isnull=False, group__parity=0)
    return int(strips.aggregate(size=Sum("length", default=0))["size"])


def split_across_slice(
    family: Family, target: Target, versions: Sequence[Version]
) -> Iterator[list[Version]]:
    """Divide the versions into containers that load the cartridges of the slice evenly."""
    width, total = Slice(family, target).width, sum(version.size for version in versions)
    shares, before = defaultdict(list), 0
    for version in versions:
        shares[(before + version.size // 2) * width // total].append(version)
        before += version.size
    for share in shares.values():
        yield from split_by_size(share, options().tape.container_size)


def write(run: Run, family: Family, target: Target, items: Sequence[WriteItem]) -> None:
    """Write each cartridge's containers with one sync. What does not fit is assigned again."""
    cartridges, failures = Slice(family, target), WriteFailures(target.site)
    waiting = list(items)
    while waiting:
        by_cartridge = defaultdict(list)
        chosen = cartridges.assign([each.size for each in waiting])
        for cartridge, item in zip(chosen, waiting, strict=True):
            by_cartridge[cartridge].append(item)
        for cartridge, assigned in by_cartridge.items():
            parts = _cut_at_regions(cartridge, assigned)
            with failures.retrying([cartridge]):
                write_once(run, family, [cartridge], parts, drives=1)
                # Families that are written at once may share a group, and so its parity on disk.
                with leases.holding(run, f"gather parity at {target.site}"):
                    regions.place_new_strips(target.site)
                    _gather(run, target.site, cartridge, assigned)
        waiting = [each for each in waiting if each.plan]


def write_histories(run: Run, family: Family, target: Target, items: Sequence[WriteItem]) -> None:
    cartridges, failures = Slice(family, target), WriteFailures(target.site)
    waiting = [(item, None) for item in items]
    while waiting:
        members = cartridges.for_histories()
        with failures.retrying(members):
            del waiting[: write_once(run, family, members, waiting, drives=1)]


def _cut_at_regions(
    cartridge: Cartridge, assigned: Sequence[WriteItem]
) -> list[tuple[WriteItem, Plan]]:
    block_size = options().tape.block_size
    room = regions.rows_left(cartridge, block_size)
    whole = regions.region_rows(cartridge.site, block_size)
    parts = []
    for item in assigned:
        plan = item.plan
        while plan:
            rows = min(plan.rows, room)
            parts.append((item, plan.first(rows)))
            plan, room = plan.after(rows), room - rows or whole
    return parts


def _gather(run: Run, site: Site, cartridge: Cartridge, assigned: Sequence[WriteItem]) -> None:
    """Gather parity from the bags on disk. What is left out is read from tape at closing."""
    contents = {each.cargo.container.pk: each.cargo.content for each in assigned if each.cargo}
    groups = regions.open_groups(site).filter(
        regions__cartridge=cartridge, regions__strips__group__pieces__container__in=contents
    )
    for group in groups.distinct():
        for placement in gathered_parity.not_yet_gathered(group, regions.placements_in(group)):
            content = contents.get(placement.piece.container_id)
            if content and gathered_parity.room_for(group, [placement]) < spool.free_disk() // 2:
                try:
                    gathered_parity.add_strip(group, placement, content, placement.piece.offset)
                except (gathered_parity.StripMismatch, PendingParityDamaged, OSError) as error:
                    log.warning("The parity of %s is left for later: %r", placement.strip, error)
                run.confirm()
