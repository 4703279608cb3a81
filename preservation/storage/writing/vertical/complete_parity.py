"""Making a group's parity whole before it goes to tape, from the tape itself if need be."""

from collections.abc import Sequence
from pathlib import Path

from django.db import transaction

from preservation.catalogue.models import IN_SERVICE, CopyState, ProtectionGroup, Strip
from preservation.errors import Unfinished
from preservation.jobs.run import Run
from preservation.layouts.damage import DamageLog
from preservation.layouts.maps import CHECKSUM_SIZE, PieceMap, checksum
from preservation.layouts.pending_parity import PendingParityDamaged
from preservation.layouts.reader import ReadRange
from preservation.layouts.stripes import ContainerBytes
from preservation.packages.assembly import Trust
from preservation.parity.codec import Block
from preservation.storage import spool
from preservation.storage.ledger import copy_states, package_states
from preservation.storage.ledger.damage import record_damage
from preservation.storage.ledger.placement import copies_in_strips, group_map
from preservation.storage.reading.set_reads import SetRead
from preservation.storage.writing.vertical import gathered_parity
from preservation.storage.writing.vertical.regions import (
    StripPlacement,
    copies_worth_parity,
    holds_data_of,
    placements_in,
)

MOST_CORRUPTIONS = 3  # times that one group's parity may go bad on disk in one job


def complete_parity(run: Run, group: ProtectionGroup) -> tuple[list[StripPlacement], list[bytes]]:
    """Gather what the parity lacks from tape. Returns the strips, and the parity's checksums."""
    corruptions = 0
    while placements := _live_placements(group):
        try:
            if _gather_rest(run, group, placements):
                return placements, _checksums(group, placements)
        except PendingParityDamaged:
            gathered_parity.gathering_of(group).discard()
            if (corruptions := corruptions + 1) == MOST_CORRUPTIONS:
                raise
    return [], []


def _live_placements(group: ProtectionGroup) -> list[StripPlacement]:
    wanted = package_states.live_copies() if group.renewal else copies_worth_parity()
    Strip.objects.filter(~holds_data_of(wanted), region__group=group).update(region=None)
    return placements_in(group)


def _checksums(group: ProtectionGroup, placements: Sequence[StripPlacement]) -> list[bytes]:
    gathering, rows = (
        gathered_parity.gathering_of(group),
        max(s.first_row + s.rows for s in placements),
    )
    found = [b"".join(map(checksum, gathering.parity(n))) for n in range(group.target.parity)]
    if gathered_parity.not_yet_gathered(group, placements) or {*map(len, found)} != {
        rows * CHECKSUM_SIZE
    }:
        raise Unfinished(f"The parity of group {group} left the spool while it was being read.")
    return found


def _gather_rest(run: Run, group: ProtectionGroup, placements: Sequence[StripPlacement]) -> bool:
    """Add the missing strips from tape. Returns False if one was unreadable, and given up."""
    for placement in gathered_parity.not_yet_gathered(group, placements):
        spool.require_disk(placement.strip.length + gathered_parity.room_for(group, [placement]))
        path = run.scratch / "strip"
        try:
            _read(run, placement.strip, path)
            placement.strip.refresh_from_db(
                fields=["checksums"]
            )  # the read may have corrected them
            gathered_parity.add_strip(
                group, placement, ContainerBytes([(path, placement.strip.length)]), 0
            )
        except gathered_parity.StripMismatch:
            _rewrite_elsewhere(group, placement.strip)
            return False
        finally:
            path.unlink(missing_ok=True)
    return True


def _read(run: Run, strip: Strip, path: Path) -> None:
    """Read a strip into a file, corrected by any older parity. The caller checks its checksums."""
    run.step(f"Reading {strip.cartridge} for its parity", strip.length)
    piece, damage = PieceMap(0, strip.length, strip.member, 1, strip.first_row), DamageLog()
    with path.open("wb") as file:

        def keep(offset: int, data: Block, trust: Trust) -> None:
            file.seek(offset)
            file.write(data)
            run.advance(len(data))

        want = ReadRange(group_map(strip.group), piece, piece.span, keep)
        set_read = SetRead(run, thorough=False, wants=[want])
        set_read.read_from(strip.cartridge.site, damage, needed={strip.cartridge.barcode})
    with transaction.atomic():
        _, damaged = record_damage(damage)
        package_states.update_states(copy.version.package_id for copy in damaged)


@transaction.atomic
def _rewrite_elsewhere(group: ProtectionGroup, strip: Strip) -> None:
    """Have the strip's copies written again, since they cannot be given parity where they are."""
    strips = Strip.objects.filter(region__group=group)
    if group.renewal:  # an old group is left whole or not at all
        copy_states.mark_leaving(copies_in_strips(strips))
        strips.update(region=None)
        return
    copies = copies_in_strips(strips.filter(pk=strip.pk))
    copy_states.mark_damaged(copies.filter(state__in=IN_SERVICE))
    copy_states.retire(copies.exclude(state=CopyState.DAMAGED))
    package_states.update_states(copies.values_list("version__package", flat=True))
