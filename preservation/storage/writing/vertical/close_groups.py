"""Closes groups: their parity goes to tape, and their strips become members of one d+p group."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from django.db import transaction
from django.db.models import Exists, OuterRef

from preservation.catalogue.models import (
    Cartridge,
    CartridgeSet,
    Container,
    Copy,
    CopyState,
    Group,
    Piece,
    ProtectionGroup,
    Record,
    Strip,
    Target,
)
from preservation.errors import Unfinished
from preservation.jobs.run import Run
from preservation.layouts import vertical
from preservation.layouts.maps import Geometry, GroupMap, PieceMap
from preservation.storage import spool
from preservation.storage.ledger import copy_states
from preservation.storage.ledger.index_facts import container_facts, family_facts
from preservation.storage.ledger.placement import strip_map
from preservation.storage.writing.containers import appending, record_group, record_media
from preservation.storage.writing.failures import MOST_FAILED_BLANKS, WriteFailures
from preservation.storage.writing.history_chains import HistoryChains
from preservation.storage.writing.items import WriteItem
from preservation.storage.writing.sets import NoBlankCartridge
from preservation.storage.writing.vertical import gathered_parity
from preservation.storage.writing.vertical.gathered_parity import complete_parity
from preservation.storage.writing.vertical.regions import StripPlacement, placements_in
from preservation.storage.writing.vertical.sets import parity_cartridges, parity_set


@dataclass(frozen=True)
class _Ready:
    group: ProtectionGroup
    placements: list[StripPlacement]
    cover: vertical.ParityGroup


def close_groups(run: Run, groups: Iterable[ProtectionGroup]) -> None:
    """Write the groups' parity, with one sync for each set as far as the spool has room."""
    batches = defaultdict(list)
    for group in groups:
        batches[group.target, group.set if group.set and group.set.is_open else None].append(group)
    shortage = None
    for (target, own_set), batch in batches.items():
        try:
            _close_batch(run, target, own_set, batch)
        except NoBlankCartridge as error:  # other sets may need none
            shortage = error
    if shortage:
        raise shortage


def _close_batch(
    run: Run, target: Target, own_set: CartridgeSet | None, batch: Sequence[ProtectionGroup]
) -> None:
    if any(group.renewal for group in batch):  # find out before hours of reading, not after
        parity_cartridges(parity_set(target, own_set))
    ready: list[_Ready] = []
    for group in batch:
        to_come = gathered_parity.not_yet_gathered(group, placements_in(group))
        if ready and gathered_parity.room_for(group, to_come) > spool.free_disk() // 2:
            _write(run, parity_set(target, own_set), ready)
            ready = []
        ready += _prepare(run, group)
    if ready:
        _write(run, parity_set(target, own_set), ready)


def _prepare(run: Run, group: ProtectionGroup) -> list[_Ready]:
    """Complete a group's parity for writing. A group with no live data is deleted instead."""
    placements, checksums = complete_parity(run, group)
    if not placements:
        gathered_parity.gathering_of(group).discard()
        group.delete()
        return []
    containers = defaultdict(list)
    for placement in placements:
        containers[placement.piece.container].append(placement)
    cover = vertical.ParityGroup(
        Geometry(group.target.scheme, group.block_size),
        max(placement.first_row + placement.rows for placement in placements),
        [_covered(container, its_placements) for container, its_placements in containers.items()],
        gathered_parity.gathering_of(group).parity,
        checksums,
        prove=group.renewal,
    )
    return [_Ready(group, placements, cover)]


def _covered(
    container: Container, placements: Sequence[StripPlacement]
) -> vertical.CoveredContainer:
    copies = list(container.copies.select_related("version").order_by("offset"))
    facts = {
        "family": family_facts(container.family),
        "container": container_facts(container, copies),
    }
    return vertical.CoveredContainer(
        WriteItem({copy.version.package_id for copy in copies}).index(facts),
        tuple(
            PieceMap(s.piece.offset, s.piece.length, s.member, 1, s.first_row) for s in placements
        ),
        tuple(
            replace(strip_map(s.strip), member=s.member, first_row=s.first_row) for s in placements
        ),
    )


def _write(run: Run, current: CartridgeSet, batch: Sequence[_Ready]) -> None:
    site, waiting = current.target.site, list(batch)
    size = sum(each.cover.rows * each.group.block_size for each in batch) * current.target.parity
    run.step(f"Writing parity to {site}", size)
    failures, too_long = WriteFailures(site), 0
    while waiting:
        members, before = parity_cartridges(current), len(waiting)
        with failures.retrying(members):
            del waiting[: _write_once(run, members, waiting)]
            too_long += len(waiting) == before and not any(member.files for member in members)
        if too_long == MOST_FAILED_BLANKS:
            raise Unfinished(
                f"The parity of one group does not fit on a blank cartridge at {site}, which may "
                "hold less than its nominal capacity. Lower `region_size`."
            )


def _write_once(run: Run, members: list[Cartridge], waiting: Sequence[_Ready]) -> int:
    family = waiting[0].placements[0].piece.container.family
    fullest_first = sorted(range(len(members)), key=lambda number: -members[number].used)
    with appending(run, family, members, drives=1) as (deck, ends, facts):
        writer = vertical.ParityWriter(deck, ends, facts, run.advance)
        covered = {placement.strip.cartridge for each in waiting for placement in each.placements}
        chains = HistoryChains(members, covered)
        done = writer.write([_shortened(each.cover, chains) for each in waiting], fullest_first)
        with transaction.atomic():
            run.confirm()
            record_media(members, writer.appenders)
            chains.record(each.index for written in done for each in written.cover.containers)
            for ready, written in zip(waiting, done, strict=False):
                _record(members, ready, written)
    for ready in waiting[: len(done)]:
        gathered_parity.gathering_of(ready.group).discard()
    return len(done)


def _shortened(cover: vertical.ParityGroup, chains: HistoryChains) -> vertical.ParityGroup:
    containers = [replace(each, index=chains.shortened(each.index)) for each in cover.containers]
    return replace(cover, containers=containers)


def _record(members: list[Cartridge], ready: _Ready, written: vertical.WrittenParityGroup) -> None:
    cartridges = {member.barcode: member for member in members}
    parity = GroupMap(written.id, ready.cover.geometry, tuple(written.strips.values()))
    covering = record_group(parity, cartridges)
    for index_id, record in written.records:
        records = cartridges[record.barcode].records
        records.filter(file=record.file).update(index_id=index_id, group=covering)
    for placement in ready.placements:
        _move(placement, covering)
    ProtectionGroup.objects.filter(pk=ready.group.pk).update(covering=covering)
    ready.group.regions.all().delete()
    bare = Piece.objects.filter(container=OuterRef("container"), group__parity=0)
    covered = Copy.objects.filter(
        ~Exists(bare), container__in=covering.pieces.values("container"), state=CopyState.AWAITING
    )
    copy_states.mark_written(covered, has_parity=True)


def _move(placement: StripPlacement, covering: Group) -> None:
    strip, former = placement.strip, placement.strip.group
    place = {"group": covering, "first_row": placement.first_row}
    Strip.objects.filter(pk=strip.pk).update(member=placement.member, region=None, **place)
    Piece.objects.filter(pk=placement.piece.pk).update(column=placement.member, **place)
    Record.objects.filter(cartridge=strip.cartridge, file=strip.file + 1).update(group=covering)
    if former.parity:
        placement.piece.container.former_groups.add(former)
    else:
        Group.objects.filter(pk=former.pk).delete()
