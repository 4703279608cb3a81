"""Putting containers on data cartridges, one cartridge at a time, and gathering their parity."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Sequence

from preservation.catalogue.models import Cartridge, Family, Site, Target, Version
from preservation.config.current import options
from preservation.jobs.run import Run
from preservation.layouts.maps import Plan
from preservation.layouts.pending_parity_manifest import PendingParityDamaged
from preservation.storage import spool
from preservation.storage.writing.containers import write_once
from preservation.storage.writing.failures import WriteFailures
from preservation.storage.writing.items import Consignment, gather
from preservation.storage.writing.vertical import gathered
from preservation.storage.writing.vertical.cartridges import Slice
from preservation.storage.writing.vertical.regions import (
    open_groups,
    region_rows,
    rows_left,
    seat_loose_strips,
    seating,
)

log = logging.getLogger("preservation.storage.vertical.data")


def spread(family: Family, target: Target, versions: Sequence[Version]) -> Iterator[list[Version]]:
    """Containers that share a flush evenly among the cartridges of the slice."""
    width, total = Slice(family, target).width, sum(version.size for version in versions)
    shares, before = defaultdict(list), 0
    for version in versions:
        shares[(before + version.size // 2) * width // total].append(version)
        before += version.size
    for share in shares.values():
        yield from gather(share, options().tape.container_size)


def write(run: Run, family: Family, target: Target, consignments: Sequence[Consignment]) -> None:
    """Each cartridge gets its containers with one sync. What it cannot take is dealt again."""
    cartridges, failures = Slice(family, target), WriteFailures(target.site)
    waiting = list(consignments)
    while waiting:
        hands = defaultdict(list)
        dealt = cartridges.deal([each.size for each in waiting])
        for cartridge, consignment in zip(dealt, waiting, strict=True):
            hands[cartridge].append(consignment)
        for cartridge, hand in hands.items():
            parts = _cut_at_regions(cartridge, hand)
            with failures.survived([cartridge]):
                write_once(run, family, [cartridge], parts, drives=1)
                seat_loose_strips(target.site)
                _gather(run, target.site, cartridge, hand)
        waiting = [each for each in waiting if each.plan]


def write_histories(
    run: Run, family: Family, target: Target, consignments: Sequence[Consignment]
) -> None:
    cartridges, failures = Slice(family, target), WriteFailures(target.site)
    waiting = [(consignment, None) for consignment in consignments]
    while waiting:
        members = cartridges.for_histories()
        with failures.survived(members):
            del waiting[: write_once(run, family, members, waiting, drives=1)]


def _cut_at_regions(
    cartridge: Cartridge, hand: Sequence[Consignment]
) -> list[tuple[Consignment, Plan]]:
    block_size = options().tape.block_size
    room, whole = rows_left(cartridge, block_size), region_rows(cartridge.site, block_size)
    parts = []
    for consignment in hand:
        plan = consignment.plan
        while plan:
            rows = min(plan.rows, room)
            parts.append((consignment, plan.first(rows)))
            plan, room = plan.after(rows), room - rows or whole
    return parts


def _gather(run: Run, site: Site, cartridge: Cartridge, hand: Sequence[Consignment]) -> None:
    """While the bags are at hand. Whatever is left out is read from tape when its group closes."""
    contents = {each.cargo.container.pk: each.cargo.content for each in hand if each.cargo}
    groups = open_groups(site).filter(
        regions__cartridge=cartridge, regions__strips__group__pieces__container__in=contents
    )
    for group in groups.distinct():
        for seat in gathered.not_yet_gathered(group, seating(group)):
            content = contents.get(seat.piece.container_id)
            if content and gathered.room_for(group, [seat]) < spool.free_disk() // 2:
                try:
                    gathered.fold(group, seat, content, seat.piece.offset)
                except (gathered.NotAsWritten, PendingParityDamaged, OSError) as error:
                    log.warning("The parity of %s is left for later: %r", seat.strip, error)
                run.confirm()
