"""Chooses data cartridges, writes containers to them one at a time, and gathers their parity."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Sequence

from preservation.catalogue.models import Cartridge, Family, Site, Target, Version
from preservation.config.current import options
from preservation.jobs.run import Run
from preservation.layouts.maps import Plan
from preservation.layouts.pending_parity import PendingParityDamaged
from preservation.storage import spool
from preservation.storage.writing.containers import write_once
from preservation.storage.writing.failures import WriteFailures
from preservation.storage.writing.items import WriteItem, split_by_size
from preservation.storage.writing.vertical import gathered_parity
from preservation.storage.writing.vertical.data_cartridges import Slice
from preservation.storage.writing.vertical.regions import (
    open_groups,
    place_new_strips,
    placements_in,
    region_rows,
    rows_left,
)

log = logging.getLogger("preservation.storage.vertical.data")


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
                place_new_strips(target.site)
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
    room, whole = rows_left(cartridge, block_size), region_rows(cartridge.site, block_size)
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
    groups = open_groups(site).filter(
        regions__cartridge=cartridge, regions__strips__group__pieces__container__in=contents
    )
    for group in groups.distinct():
        for placement in gathered_parity.not_yet_gathered(group, placements_in(group)):
            content = contents.get(placement.piece.container_id)
            if content and gathered_parity.room_for(group, [placement]) < spool.free_disk() // 2:
                try:
                    gathered_parity.add_strip(group, placement, content, placement.piece.offset)
                except (gathered_parity.StripMismatch, PendingParityDamaged, OSError) as error:
                    log.warning("The parity of %s is left for later: %r", placement.strip, error)
                run.confirm()
