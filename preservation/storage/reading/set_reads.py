"""Plans and makes one pass over each set of cartridges that a read needs."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from uuid import UUID

from preservation.catalogue.models import Copy, Record, Site
from preservation.errors import Unfinished
from preservation.jobs.run import Run
from preservation.layouts.damage import DamageLog, Fault
from preservation.layouts.maps import GroupMap
from preservation.layouts.reader import ReadRange, read
from preservation.packages.assembly import Receiver, Trust
from preservation.parity.codec import Block
from preservation.ranges import Ranges
from preservation.storage.drives.mounting import hold_drives
from preservation.storage.drives.unknown_data import scan_past_end
from preservation.storage.ledger.placement import Placement, record_map, whole_bag
from preservation.storage.reading.catalogue_corrections.feed import CorrectingFeed
from preservation.storage.reading.read_order import in_serpentine_order
from preservation.tape.appending import RecordMap

Readings = Sequence[tuple[Copy, Receiver]]


@dataclass
class SetRead:
    """The byte ranges and records to read from one set, and what could not be read."""

    run: Run
    thorough: bool
    wants: list[ReadRange] = field(default_factory=list)
    records: list[RecordMap] = field(default_factory=list)
    read_to_end: set[str] = field(default_factory=set)  # barcodes
    copies: set[int] = field(default_factory=set)  # by `id()`: a recovery reads unsaved ones
    tentative: bool = False  # shelved cartridges can still be asked for, so deliver no guesses
    out: frozenset[str] = frozenset()  # the cartridges that it did without
    short: set[int] = field(default_factory=set)  # the copies left incomplete by that
    unreachable: dict[str, Unfinished] = field(default_factory=dict)  # cartridges no drive read

    @property
    def barcodes(self) -> set[str]:
        groups = {want.group.id: want.group for want in self.wants}
        strips = (strip for group in groups.values() for strip in group.strips)
        return {record.barcode for record in self.records} | {strip.barcode for strip in strips}

    def members(self) -> list[tuple[GroupMap, set[int]]]:
        """Return each group, with the members that must be read if none is damaged."""
        groups: dict[str, tuple[GroupMap, set[int]]] = {}
        for want in self.wants:
            _, members = groups.setdefault(want.group.id, (want.group, set()))
            members.update(want.members(thorough=self.thorough))
        return list(groups.values())

    def read_from(self, site: Site, damage: DamageLog, needed: set[str]) -> None:
        """Read, having the operator bring the `needed` cartridges. An absent one is not damaged."""
        drives = max((len(members) for _, members in self.members()), default=1)
        with hold_drives(
            self.run, site, self.barcodes, drives, needed=needed, with_parity=True
        ) as deck:
            self.out, self.unreachable = deck.out, deck.unreachable
            feed = CorrectingFeed(deck, self.run.scratch, damage)
            feed.at_end = {code: partial(scan_past_end, code) for code in self.read_to_end}
            for record in self.records:
                feed.check_in_passing(record)
            is_free = not (self.thorough or self.records) and deck.seeks_directly
            wants = in_serpentine_order(self.wants) if is_free else self.wants
            try:
                read(feed, wants, thorough=self.thorough)
            finally:
                self.out |= deck.out
                for barcode in self.out:
                    damage.pop((barcode, Fault.POINTED), None)

    make = read_from  # its name in 1.0.0

    def deliver(
        self, copy: Copy, assembly: Receiver, offset: int, data: Block, trust: Trust
    ) -> None:
        if is_short := bool(self.out or self.unreachable) and trust is not Trust.SURE:
            self.short.add(id(copy))
        if not (is_short and self.tentative):
            assembly.accept(offset - copy.offset, data, trust)
        self.run.advance(len(data))


def plan_set_reads(
    run: Run, readings: Readings, records: Sequence[Record], *, thorough: bool
) -> list[SetRead]:
    """Return a `SetRead` for each set, with its ranges in the order in which they lie on tape."""
    placement = Placement([copy for copy, _ in readings])
    order = {group: number for number, group in enumerate(placement.groups)}
    located = [
        (placed, span, copy, assembly)
        for copy, assembly in readings
        for placed, span in placement.locate(
            copy, [whole_bag(copy)] if thorough else still_wanted(copy, assembly)
        )
    ]
    set_reads: defaultdict[UUID | None, SetRead] = defaultdict(partial(SetRead, run, thorough))
    for placed, span, copy, assembly in sorted(located, key=lambda at: order[at[0].group.id]):
        set_read = set_reads[placed.set_id]
        set_read.copies.add(id(copy))
        deliver = partial(set_read.deliver, copy, assembly)
        set_read.wants.append(ReadRange(placed.group, placed.piece, span, deliver))
    # A group can cross sets, and its cartridges should not be mounted again for their records.
    passing = {code: set_read for set_read in set_reads.values() for code in set_read.barcodes}
    for record in records:
        set_read = passing.get(record.cartridge.barcode) or set_reads[record.cartridge.set_id]
        set_read.records.append(record_map(record))
        if record.file == record.cartridge.files - 1:
            set_read.read_to_end.add(record.cartridge.barcode)
    return list(set_reads.values())


def still_wanted(copy: Copy, assembly: Receiver) -> list[range]:
    """Return the ranges that the assembly lacks, except where a salvaged copy has only zeros."""
    holes = Ranges(range(*hole) for hole in copy.holes)
    return [span for wanted in assembly.wanted() for span in holes.gaps_in(wanted)]
