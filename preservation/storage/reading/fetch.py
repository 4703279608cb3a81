"""Getting proven bytes back: from the spool, from copy after copy, and then from all together."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from django.db import transaction

from preservation.catalogue import events
from preservation.catalogue.models import (
    GOOD,
    Copy,
    CopyState,
    EventType,
    File,
    Outcome,
    Site,
    Version,
)
from preservation.errors import Unfinished
from preservation.jobs.hosts import is_here
from preservation.jobs.run import Run
from preservation.layouts.damage import DamageLog, Fault
from preservation.packages.assembly import Assembly, Trust
from preservation.packages.paths import OBJECTS, readable_path
from preservation.ranges import Ranges, overlap
from preservation.storage import spool
from preservation.storage.backends.libraries import SiteOffline
from preservation.storage.bucket import BucketOffline
from preservation.storage.drives.grants import NoDrive
from preservation.storage.drives.unknown_data import why_loss_is_uncertain
from preservation.storage.ledger import package_states
from preservation.storage.ledger.lost_files import LOSS_COUNTS, describe_loss
from preservation.storage.ledger.margins import margin_of
from preservation.storage.ledger.placement import Placement
from preservation.storage.reading.assemblies import remake_tag_files
from preservation.storage.reading.merge_copies import Combination
from preservation.storage.reading.raw_strips import StripReadings, read_strips
from preservation.storage.reading.remote_reads import NotReadOut, read_out, read_out_strips
from preservation.storage.reading.shelved_copies import needing_a_person
from preservation.storage.reading.site_reads import OutOfReach, read_and_record
from preservation.units import MIB

_OBSTACLES = (SiteOffline, NoDrive, OutOfReach, NotReadOut)


class DamagedRows(NamedTuple):
    fault: Fault
    barcode: str
    group: str
    rows: range
    load_failure: str = ""  # why, if the cartridge did not load


@dataclass
class Errand:
    """Something wanted from one version, and how getting it went."""

    version: Version
    assembly: Assembly
    tried: list[Copy] = field(default_factory=list)
    obstacle: str = ""  # why some copy could not be tried; if so, nothing is known to be lost
    faults: set[DamagedRows] = field(default_factory=set)

    def failed_paths(self) -> list[str]:
        files = self.assembly.failed_files()
        return [readable_path(file.path.removeprefix(f"{OBJECTS}/")) for file in files]


def fetch(
    run: Run, errands: Sequence[Errand], *, only: Site | None = None, first: Site | None = None
) -> None:
    """Run the errands as far as they can be. With `only`, use that site's cartridges alone."""
    gather_bytes(run, errands, only=only, first=first)
    if only is None:
        _spare_what_may_be_elsewhere(run, errands)
        _record_losses([errand for errand in errands if not errand.obstacle])


def gather_bytes(
    run: Run, errands: Sequence[Errand], *, only: Site | None = None, first: Site | None = None
) -> None:
    """Do what `fetch` does, but mark no file as lost or as found."""
    if only is None:
        _from_spool(run, errands)
    sources = sources_of([errand.version for errand in errands], only, first)
    obstacles: dict[Site, Unfinished] = {}
    while True:
        rounds = defaultdict(list)
        for errand in errands:
            untried = [copy for copy in sources[errand.version.pk] if copy not in errand.tried]
            if untried and not errand.assembly.complete:
                errand.tried.append(untried[0])
                rounds[untried[0].container.target.site].append(errand)
        if not rounds:
            break
        for site, due in rounds.items():
            if site not in obstacles and (obstacle := _from_site(run, site, due)):
                obstacles[site] = obstacle
            for errand in due:
                errand.obstacle = str(obstacles.get(site, errand.obstacle))
    for errand in errands:
        if errand.tried and not errand.assembly.complete:
            remake_tag_files(errand.version, errand.assembly)
    if short := [errand for errand in errands if not errand.assembly.complete]:
        _from_copies_together(run, short, only, obstacles)


def corrections(faults: Iterable[DamagedRows]) -> dict[str, int]:
    """How many blocks of each kind that makes. Neighbouring packages can share one."""
    rows: defaultdict[tuple[Fault, str, str], Ranges] = defaultdict(Ranges)
    for found in faults:
        rows[found.fault, found.barcode, found.group].add(found.rows)
    return {
        fault.value: sum(len(runs) for (kind, _, _), runs in rows.items() if kind is fault)
        for fault in Fault
    }


def sources_of(
    versions: list[Version], only: Site | None, first: Site | None = None
) -> defaultdict[int, list[Copy]]:
    """Sound copies by their site's rank, then damaged ones, and retired ones as a last resort.

    Among equals, one that a person would have to fetch comes last. The site `first` outranks
    the others.
    """
    copies = Copy.objects.filter(version__in=versions, container__erased=False)
    copies = copies.exclude(state=CopyState.PLANNED)
    if only:
        copies = copies.filter(container__target__site=only)

    candidates = list(copies.select_related("version", "container__target__site"))
    away = needing_a_person(candidates)

    def preference(copy: Copy) -> tuple[bool, bool, bool, int, int]:
        site, is_retired = copy.container.target.site, copy.state == CopyState.RETIRED
        rank = -1 if site == first else site.rank
        # A plan may have chosen a copy that lacks cartridges, if its parity makes up for them.
        is_chosen = site == first and copy.state_before_absence in GOOD and margin_of(copy) >= 0
        return is_retired, not (copy.state in GOOD or is_chosen), copy.pk in away, rank, -copy.pk

    sources = defaultdict(list)
    for copy in sorted(candidates, key=preference):
        sources[copy.version_id].append(copy)
    return sources


def _from_spool(run: Run, errands: Sequence[Errand]) -> None:
    outage = ""
    for errand in errands:
        if outage and errand.version.in_spool:  # to ask again would only wait out the timeouts
            errand.obstacle = outage
            continue
        try:
            _read_bag(run, errand)
        except BucketOffline as obstacle:
            errand.assembly.settle()
            errand.obstacle = str(obstacle)
            outage = "" if isinstance(obstacle, spool.BagUnavailable) else errand.obstacle


def _read_bag(run: Run, errand: Errand) -> None:
    with spool.opened(errand.version) as file:
        if file is None:
            return
        for span in errand.assembly.wanted():
            for at in range(span.start, span.stop, MIB):
                file.seek(at)
                data = file.read(min(MIB, span.stop - at))
                errand.assembly.accept(at, data, Trust.DOUBTFUL)  # it has no block checksums
                run.advance(len(data))
    errand.assembly.settle()


def _from_site(run: Run, site: Site, errands: list[Errand]) -> Unfinished | None:
    """Read each errand's latest source. Returns the obstacle, if there is one."""
    read = read_and_record if is_here(site) else read_out
    try:
        damage = read(run, site, [(e.tried[-1], e.assembly) for e in errands])
    except _OBSTACLES as obstacle:
        for errand in errands:
            errand.assembly.settle()
        return obstacle
    if damage:
        _share_out(damage, errands)
    return None


def _from_copies_together(
    run: Run, errands: list[Errand], only: Site | None, obstacles: dict[Site, Unfinished]
) -> None:
    # A site that lacked one cartridge may still have the others.
    closed = {site: why for site, why in obstacles.items() if not isinstance(why, OutOfReach)}
    met = []

    def read(site: Site, readings: StripReadings) -> None:
        if site not in closed:
            try:
                (read_strips if is_here(site) else read_out_strips)(run, site, readings)
            except _OBSTACLES as obstacle:
                closed[site] = obstacle
        if site in closed:
            met.append(str(closed[site]))

    Combination(run, read, only=only).complete([(e.version, e.assembly) for e in errands])
    for errand in errands if met else ():
        errand.obstacle = errand.obstacle or met[0]


def _share_out(damage: DamageLog, errands: list[Errand]) -> None:
    placement = Placement([errand.tried[-1] for errand in errands])
    for errand in errands:
        for group, rows in placement.rows(errand.tried[-1]):
            for (barcode, fault), found in damage.items():
                for run in found.rows.get(group.id, ()):
                    if part := overlap(run, rows):
                        why = found.load_failure
                        errand.faults.add(DamagedRows(fault, barcode, group.id, part, why))


def _spare_what_may_be_elsewhere(run: Run, errands: Sequence[Errand]) -> None:
    """A bag that has left the spool unnoticed may have gone to tape after an old backup."""
    if failed := [e for e in errands if not e.obstacle and e.assembly.failed_files()]:
        try:
            gone = any(e.version.in_spool and not spool.holds(e.version) for e in failed)
            obstacle = why_loss_is_uncertain(run, look=gone)
        except BucketOffline as outage:
            obstacle = str(outage)
        for errand in failed:
            errand.obstacle = obstacle


def _record_losses(errands: list[Errand]) -> None:
    """Every source has been tried, so a file that failed is lost and one that passed is not."""
    lost = File.objects.filter(version__in=[errand.version for errand in errands], lost=True)
    before = defaultdict(set)
    for version, offset in lost.values_list("version", "offset"):
        before[version].add(offset)
    for errand in errands:
        was = before[errand.version.pk]
        failed = {file.offset for file in errand.assembly.failed_files()}
        found = was & {entry.offset for entry in errand.assembly.entries} - failed
        if failed - was or found:
            _mark(errand, lost=failed - was, found=found)


@transaction.atomic
def _mark(errand: Errand, *, lost: set[int], found: set[int]) -> None:
    if package_states.deleted_among([errand.version.package_id]):
        return  # its bytes were taken away while we read
    for offset in lost | found:
        errand.version.files.filter(offset=offset).update(lost=offset in lost)
    package = errand.version.package_id
    if lost:
        counts = errand.version.files.filter(lost=True).aggregate(**LOSS_COUNTS)
        detail = f"No copy can give back {describe_loss(**counts)}."
        events.append(
            [events.new_event(package, EventType.FIXITY_CHECK, detail, outcome=Outcome.FAILURE)]
        )
    package_states.update_states([package])
