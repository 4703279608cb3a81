"""Reading copies at one site, a set at a time, with no more of a person's help than it takes."""

from collections.abc import Sequence
from functools import partial

from preservation.catalogue.models import Record, Site
from preservation.errors import Unfinished
from preservation.jobs.run import Run
from preservation.layouts.damage import DamageLog
from preservation.layouts.maps import GroupMap
from preservation.storage.backends import backend_of
from preservation.storage.handling.shelves import out_among
from preservation.storage.ledger.damage import record_and_update_states
from preservation.storage.operator_requests.waiting import CartridgeOut, refusals
from preservation.storage.reading.set_reads import Readings, Visit, still_wanted, visits_for
from preservation.storage.reading.shelved_copies import worth_asking_for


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
    """Give each assembly what it wants from its copy, settle it, and check `records`.

    A thorough read has every cartridge brought, and raises if there is one that no drive reads.
    Any other first tries what parity can do.
    """
    damage = DamageLog()
    if thorough:
        for visit in visits_for(run, readings, records, thorough=True):
            visit.make(site, damage, needed=visit.barcodes)
            for obstacle in visit.unreachable.values():
                record_and_update_states(damage)  # what was met on the other cartridges
                raise obstacle
        _settle(readings)
        return damage
    for tentative in (True, False):
        visits = visits_for(run, readings, records, thorough=False)
        for visit in visits:
            visit.tentative = tentative
            make_do(run, site, visit, damage)
        _settle(readings)
        short = {copy for visit in visits for copy in visit.short}
        readings = [each for each in readings if id(each[0]) in short and still_wanted(*each)]
        if not readings:
            return damage
    raise OutOfReach(why_unread(run, site, [visit for visit in visits if visit.short]), damage)


def why_unread(run: Run, site: Site, visits: Sequence[Visit]) -> object:
    """Return the reason for which the visits did without a cartridge."""
    for obstacle in (why for visit in visits for why in visit.unreachable.values()):
        return obstacle
    unseen = sorted(barcode for visit in visits for barcode in visit.out)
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


def make_do(run: Run, site: Site, visit: Visit, damage: DamageLog) -> None:
    """Ask for as few cartridges as the visit needs, and for another if one is refused."""
    by_hand = visit.barcodes if backend_of(site).is_loaded_by_hand else set()
    lost = {*site.cartridges.filter(missing=True).values_list("barcode", flat=True)}
    while True:
        out = out_among(site, visit.barcodes)
        if not visit.tentative:  # any may be lying in a mail slot, unknown to the catalogue
            out = visit.barcodes - lost
        refused = {*refusals(run, by_hand | out_among(site, visit.barcodes))}
        choose = partial(
            worth_asking_for, out=out | refused, gone=lost | refused, trust_parity=visit.tentative
        )
        needed = {barcode for each in visit.members() for barcode in choose(*each)}
        if by_hand and not any(_can_do_without(refused, *each) for each in visit.members()):
            visit.out, visit.short = frozenset(refused), visit.copies  # ask for no more in vain
            return
        try:
            visit.make(site, damage, needed)
        except CartridgeOut:
            now = {*refusals(run, by_hand | out_among(site, visit.barcodes))}
            if now <= refused:
                raise
        else:
            return


def _can_do_without(refused: set[str], group: GroupMap, members: set[int]) -> bool:
    absent = {strip.member for strip in group.strips if strip.barcode in refused}
    return not absent & members or len(absent) <= group.geometry.scheme.parity
