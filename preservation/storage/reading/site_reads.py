"""Reads copies, or raw strips, at one site, asking the operator for as little as possible."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial
from uuid import UUID

from preservation.catalogue.models import Cartridge, Copy, Record, Site, Strip
from preservation.errors import Unfinished
from preservation.jobs.run import Run
from preservation.layouts.damage import DamageLog
from preservation.layouts.maps import Geometry, GroupMap, PieceMap
from preservation.layouts.reader import ReadRange
from preservation.packages.assembly import Receiver, Trust
from preservation.parity.codec import Block
from preservation.parity.scheme import Scheme
from preservation.storage.backends import backend_of
from preservation.storage.handling.shelves import BY_HAND, OUT, out_among
from preservation.storage.ledger.damage import record_and_update_states
from preservation.storage.ledger.placement import cartridges_of, strip_map
from preservation.storage.operator_requests import CartridgeOut, refusals
from preservation.storage.reading.set_reads import Readings, SetRead, plan_set_reads, still_wanted

StripReadings = Sequence[tuple[Strip, Receiver]]  # offsets count from the start of the strip


class OutOfReach(Unfinished):
    """The rest of a read needs cartridges that nobody brought. `damage` was met on others."""

    def __init__(self, why: object, damage: DamageLog) -> None:
        super().__init__(str(why))
        self.damage = damage


def read_copies(
    run: Run,
    site: Site,
    readings: Readings,
    *,
    records: Sequence[Record] = (),
    thorough: bool = False,
) -> DamageLog:
    """Give each assembly the bytes that it lacks from its copy, and check `records`.

    A thorough read has every cartridge brought, and raises if there is one that no drive reads.
    Any other read first tries to do without the shelved cartridges, by using parity.
    """
    damage = DamageLog()
    if thorough:
        for set_read in plan_set_reads(run, readings, records, thorough=True):
            set_read.read_from(site, damage, needed=set_read.barcodes)
            for obstacle in set_read.unreachable.values():
                record_and_update_states(damage)  # what was met on the other cartridges
                raise obstacle
        _settle(readings)
        return damage
    for tentative in (True, False):
        set_reads = plan_set_reads(run, readings, records, thorough=False)
        for set_read in set_reads:
            set_read.tentative = tentative
            read_with_fewest_requests(run, site, set_read, damage)
        _settle(readings)
        short = {copy for set_read in set_reads for copy in set_read.short}
        readings = [each for each in readings if id(each[0]) in short and still_wanted(*each)]
        if not readings:
            return damage
    incomplete = [set_read for set_read in set_reads if set_read.short]
    raise OutOfReach(why_unread(run, site, incomplete), damage)


def why_unread(run: Run, site: Site, set_reads: Sequence[SetRead]) -> object:
    """Return the reason for which the reads did without a cartridge."""
    for obstacle in (why for set_read in set_reads for why in set_read.unreachable.values()):
        return obstacle
    unseen = sorted(barcode for set_read in set_reads for barcode in set_read.out)
    general = f"Cartridge {unseen[0]} is out of the library at {site}."
    return next(iter(refusals(run, unseen).values()), general)


def read_and_record(run: Run, site: Site, readings: Readings) -> DamageLog:
    """Read, and record whatever damage is met."""
    try:
        damage = read_copies(run, site, readings)
    except OutOfReach as obstacle:
        record_and_update_states(obstacle.damage)
        raise
    record_and_update_states(damage)
    return damage


def _settle(readings: Readings) -> None:
    for _, assembly in readings:
        assembly.settle()


def read_with_fewest_requests(run: Run, site: Site, set_read: SetRead, damage: DamageLog) -> None:
    """Read a set, asking for as few cartridges as it needs, and for another if one is refused."""
    by_hand = set_read.barcodes if backend_of(site).is_loaded_by_hand else set()
    lost = {*site.cartridges.filter(missing=True).values_list("barcode", flat=True)}
    while True:
        out = out_among(site, set_read.barcodes)
        if not set_read.tentative:  # any may be lying in a mail slot, unknown to the catalogue
            out = set_read.barcodes - lost
        refused = {*refusals(run, by_hand | out_among(site, set_read.barcodes))}
        choose = partial(
            cartridges_to_request,
            out=out | refused,
            gone=lost | refused,
            trust_parity=set_read.tentative,
        )
        needed = {barcode for each in set_read.members() for barcode in choose(*each)}
        if by_hand and not any(_can_do_without(refused, *each) for each in set_read.members()):
            set_read.out, set_read.short = frozenset(refused), set_read.copies
            return  # to ask for the other cartridges would be in vain
        try:
            set_read.read_from(site, damage, needed)
        except CartridgeOut:
            now = {*refusals(run, by_hand | out_among(site, set_read.barcodes))}
            if now <= refused:
                raise
        else:
            return


def _can_do_without(refused: set[str], group: GroupMap, members: set[int]) -> bool:
    absent = {strip.member for strip in group.strips if strip.barcode in refused}
    return not absent & members or len(absent) <= group.geometry.scheme.parity


def copies_needing_operator(copies: Collection[Copy]) -> set[int]:
    """Return the keys of the copies for which someone would have to fetch a cartridge."""
    if not Cartridge.objects.filter(OUT | BY_HAND).exists():
        return set()
    cartridges = cartridges_of(copies)

    def is_beyond_parity(copy: Copy) -> bool:
        absent = [each for each in cartridges[copy.pk] if each.shelf or each.missing]
        return any(each.shelf for each in absent) and len(absent) > copy.container.target.parity

    return {
        copy.pk
        for copy in copies
        if backend_of(copy.container.target.site).is_loaded_by_hand or is_beyond_parity(copy)
    }


def cartridges_to_request(
    group: GroupMap,
    members: Collection[int],
    *,
    out: set[str],
    gone: set[str],
    trust_parity: bool,
) -> set[str]:
    """Return the fewest of `out` that let `members` be read, given that `gone` cannot be had."""
    strips = [strip for strip in group.strips if strip.length]
    wanted = {strip.barcode for strip in strips if strip.member in members}
    askable = {strip.barcode for strip in strips} & out - gone
    spare = group.geometry.scheme.parity - sum(strip.barcode in gone for strip in strips)
    direct = askable & wanted
    if spare < 0:  # nothing can be rebuilt
        return set() if wanted & gone & out else direct
    if not trust_parity:
        return askable
    by_parity = sorted(askable, key=lambda code: (code not in wanted, code))
    by_parity = by_parity[: max(0, len(askable) - spare)]
    return direct if not wanted & gone and len(direct) <= len(by_parity) else set(by_parity)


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
