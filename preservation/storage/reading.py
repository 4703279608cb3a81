"""Reading copies at one site, a set at a time, in the order in which they lie on tape."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from uuid import UUID

from preservation.catalogue.models import Copy, Record, Site
from preservation.jobs.run import Run
from preservation.layouts.damage import DamageLog
from preservation.layouts.feed import Feed
from preservation.layouts.reader import Want, read
from preservation.packages.assembly import Assembly, Trust
from preservation.parity.codec import Block
from preservation.ranges import Ranges
from preservation.storage.decks import deck_for
from preservation.storage.noticing import look_past_end
from preservation.storage.placement import Placement, record_map, whole
from preservation.tape.appending import RecordMap


@dataclass
class _Visit:
    """All that is wanted from one set of cartridges."""

    wants: list[Want] = field(default_factory=list)
    records: list[RecordMap] = field(default_factory=list)
    read_to_end: set[str] = field(default_factory=set)  # barcodes


def read_copies(
    run: Run,
    site: Site,
    readings: Sequence[tuple[Copy, Assembly]],
    *,
    records: Sequence[Record] = (),
    thorough: bool = False,
) -> DamageLog:
    """Give each assembly what it wants from its copy, settle it, and check `records`."""
    placement = Placement([copy for copy, _ in readings])
    order = {group: number for number, group in enumerate(placement.groups)}
    located = [
        (placed, span, partial(_deliver, run, copy, assembly))
        for copy, assembly in readings
        for placed, span in placement.locate(
            copy, [whole(copy)] if thorough else _held(copy, assembly)
        )
    ]
    visits: defaultdict[UUID | None, _Visit] = defaultdict(_Visit)
    for placed, span, deliver in sorted(located, key=lambda found: order[found[0].group.id]):
        visits[placed.set_id].wants.append(Want(placed.group, placed.piece, span, deliver))
    for record in records:
        visits[record.cartridge.set_id].records.append(record_map(record))
        if record.file == record.cartridge.files - 1:
            visits[record.cartridge.set_id].read_to_end.add(record.cartridge.barcode)

    damage = DamageLog()
    for visit in visits.values():
        _make(run, site, visit, damage, thorough)
    for _, assembly in readings:
        assembly.settle()
    return damage


def _held(copy: Copy, assembly: Assembly) -> list[range]:
    """What the assembly wants, less the zeros that a salvaged copy has for lost files."""
    holes = Ranges(range(*hole) for hole in copy.holes)
    return [span for wanted in assembly.wanted() for span in holes.gaps_in(wanted)]


def _make(run: Run, site: Site, visit: _Visit, damage: DamageLog, thorough: bool) -> None:
    barcodes = {record.barcode for record in visit.records}
    members: defaultdict[str, set[int]] = defaultdict(set)
    for want in visit.wants:
        members[want.group.id].update(want.members(thorough=thorough))
        barcodes.update(strip.barcode for strip in want.group.strips)
    drives = max(map(len, members.values()), default=1)
    with deck_for(run, site, barcodes, drives) as deck:
        feed = Feed(deck, run.scratch, damage)
        feed.at_end = {barcode: partial(look_past_end, barcode) for barcode in visit.read_to_end}
        for record in visit.records:
            feed.check_in_passing(record)
        read(feed, visit.wants, thorough=thorough)


def _deliver(
    run: Run, copy: Copy, assembly: Assembly, offset: int, data: Block, trust: Trust
) -> None:
    assembly.accept(offset - copy.offset, data, trust)
    run.advance(len(data))
