"""Reading blocks of strips as they are on tape, parity included, with nothing mended."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from uuid import UUID

from preservation.catalogue.models import Site, Strip
from preservation.jobs.run import Run
from preservation.layouts.damage import DamageLog
from preservation.layouts.maps import Geometry, GroupMap, PieceMap
from preservation.layouts.reader import ReadRange
from preservation.packages.assembly import Receiver, Trust
from preservation.parity.codec import Block
from preservation.parity.scheme import Scheme
from preservation.storage.ledger.damage import record_and_update_states
from preservation.storage.ledger.placement import strip_map
from preservation.storage.reading.set_reads import SetRead
from preservation.storage.reading.site_reads import (
    OutOfReach,
    read_with_fewest_requests,
    why_unread,
)

StripReadings = Sequence[tuple[Strip, Receiver]]  # offsets count from the start of the strip


def read_strips(run: Run, site: Site, readings: StripReadings, *, record: bool = True) -> DamageLog:
    """Give each receiver the raw blocks that it wants of its strip, with nothing corrected."""
    set_reads: defaultdict[UUID | None, SetRead] = defaultdict(partial(SetRead, run, False))
    groups = {}
    for strip, receiver in sorted(readings, key=lambda each: each[0].file):
        # Read as a group of its own, a strip has no parity with which to be mended.
        geometry = Geometry(Scheme(1, 0), strip.group.block_size)
        alone = GroupMap(str(strip.pk), geometry, (replace(strip_map(strip), member=0),))
        groups[alone.id] = str(strip.group_id)
        piece = PieceMap(0, strip.length, first_row=strip.first_row)
        deliver = partial(_deliver, run, receiver)
        wants = (ReadRange(alone, piece, span, deliver) for span in receiver.wanted())
        set_reads[strip.cartridge.set_id].wants.extend(wants)
    damage = DamageLog()
    for set_read in set_reads.values():
        read_with_fewest_requests(run, site, set_read, damage)
    for found in damage.values():
        for key in list(found.rows):
            for rows in found.rows.pop(key):
                found.rows[groups[key]].add(rows)
    if record:
        record_and_update_states(damage)
    if short := [set_read for set_read in set_reads.values() if set_read.out]:
        raise OutOfReach(why_unread(run, site, short), damage)
    return damage


def _deliver(run: Run, receiver: Receiver, offset: int, data: Block, trust: Trust) -> None:
    receiver.accept(offset, data, trust)
    run.advance(0)
