"""Simulates a plan's steps in the order in which they will run, and counts what they take."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import KW_ONLY, asdict, dataclass
from uuid import UUID

from django.db.models import Count, Q, QuerySet

from preservation.catalogue import models
from preservation.forecast.migration.tapes import DriveUsage
from preservation.layouts.choices import Choice
from preservation.layouts.reader import ReadRange
from preservation.planning.migration.figures import Figures
from preservation.planning.migration.move_copies import live_copies_on
from preservation.planning.migration.results import WorkEstimate
from preservation.planning.migration.selection import Move
from preservation.planning.migration.simulated_site import SimulatedSite
from preservation.results import Data
from preservation.storage.ledger.cartridge_states import IN_USE
from preservation.storage.ledger.generations import Media
from preservation.storage.ledger.placement import Placement
from preservation.storage.reading.fetch import sources_of
from preservation.storage.writing.flush_thresholds import write_batches
from preservation.storage.writing.journal import families_journalled_on, unjournalled
from preservation.tape.generations import Generation
from preservation.units import HOUR

ReadsBySet = defaultdict[tuple[models.Site, UUID | None], Counter[str]]  # bytes from each cartridge


@dataclass(frozen=True)
class DryRunStep:
    """What one step moves, where it reads from, and the drive time that it takes."""

    move: Move
    source: models.Site | None
    versions: list[models.Version]
    effort: DriveUsage

    def estimate(self) -> Data:
        """Return the step's `WorkEstimate`, as its row stores it."""
        return vars(work_of([self]))


def work_of(steps: Sequence[DryRunStep]) -> WorkEstimate:
    versions = [version for step in steps for version in step.versions]
    return WorkEstimate(
        packages=len({version.package_id for version in versions}),
        bytes=sum(version.size for version in versions),
        cartridges_in=sum(len(step.move.cartridges) for step in steps),
        cartridges_out=sum(step.effort.blanks for step in steps),
        mounts=sum(step.effort.mounts for step in steps),
        drive_hours=sum(step.effort.drive_seconds / HOUR for step in steps),
    )


@dataclass(eq=False)
class DryRun:
    """A simulation of the moves. Making one runs it, and leaves the outcome in `steps`."""

    site: models.Site
    moves: Sequence[Move]
    _: KW_ONLY
    medium: Generation
    layout: Choice | None
    drives: int
    figures: Figures

    def __post_init__(self) -> None:
        self._media = Media()
        leaving = [cartridge for move in self.moves for cartridge in move.cartridges]
        self._simulated = SimulatedSite(self.site, self.medium, leaving, self.drives)
        self._moved: set[int] = set()  # copies. One that spans two sets moves with the first.
        self._unjournalled = _by_family(unjournalled(self.site))  # packages, by family
        self._journalled: set[UUID] = set()  # packages whose histories the new cartridges have
        self._read: set[UUID] = set()  # old journal records
        self.steps = [self._step(move) for move in self.moves]

    @property
    def widest_write(self) -> int:
        return self._simulated.widest

    def _step(self, move: Move) -> DryRunStep:
        self._simulated.count_into(effort := DriveUsage(self.figures["mount_seconds"]))
        copies, old = live_copies_on(move.cartridges, move.set), move.set.target
        source = best_source(copies)
        moved = []
        for family, versions in self._yet_to_move(copies).items():
            succession = family.policy.successions.filter(former=old).first()
            if target := self._targets(family).get(succession.target if succession else old):
                self._move(family, target, versions, source, effort)
                self._unjournalled[family.pk] |= {version.package_id for version in versions}
                moved += versions
        self._simulated.close_groups()
        self._write_journals(move)
        self._read_old_journals(move, effort)
        return DryRunStep(move, source, moved, effort)

    def _yet_to_move(
        self, copies: QuerySet[models.Copy]
    ) -> dict[models.Family, list[models.Version]]:
        due = defaultdict(list)
        order = ("container__family__name", "version__created_at", "version")
        loaded = copies.select_related("container__family", "version__package").order_by(*order)
        for copy in loaded.defer("version__description", "version__package__description"):
            if copy.pk not in self._moved:
                self._moved.add(copy.pk)
                due[copy.container.family].append(copy.version)
        return {family: list(dict.fromkeys(versions)) for family, versions in due.items()}

    def _move(
        self,
        family: models.Family,
        target: models.Target,
        versions: list[models.Version],
        source: models.Site | None,
        effort: DriveUsage,
    ) -> None:
        targets = [*family.policy.targets.exclude(site=self.site), *self._targets(family).values()]
        for number, share in enumerate(write_batches(versions, targets)):
            if number:
                self._simulated.close_groups(only_complete=True)
            for (site, _), sizes in reads_needed(share, source).items():
                drives = min(self.drives, site.drives.filter(in_service=True).count()) or 1
                seconds = (size / self._rate(barcode) for barcode, size in sizes.items())
                effort.count_mounts(seconds, drives)
            self._simulated.write(family, target, share)

    def _write_journals(self, move: Move) -> None:
        """Simulate the journal records of the moves, and of histories that only old tapes hold."""
        records = models.Record.objects.filter(cartridge__in=move.cartridges).values("index_id")
        on_old_tapes = _by_family(models.Package.objects.filter(mentions__index_id__in=records))
        for family in families_journalled_on(move.set).distinct():
            packages = self._unjournalled.pop(family.pk, set())
            packages |= on_old_tapes[family.pk] - self._journalled
            if packages and (targets := self._targets(family)):
                self._simulated.write_journal(family, next(iter(targets.values())), len(packages))
                self._journalled |= packages
        self._simulated.read_journals()

    def _read_old_journals(self, move: Move, effort: DriveUsage) -> None:
        """Simulate reading the families' unchecked journal records, which retirement requires."""
        unread = models.Record.objects.filter(
            cartridge__site=self.site,
            cartridge__state__in=IN_USE,
            cartridge__missing=False,
            checked_at=None,
        )
        positions = models.JournalPosition.objects.filter(
            index_id__in=unread.values("index_id"),
            package__family__in=families_journalled_on(move.set),
        )
        rows = positions.values_list("index_id", "package")
        due = {index for index, package in rows if package not in self._journalled} - self._read
        self._read |= due
        tapes = models.Cartridge.objects.filter(
            pk__in=unread.filter(index_id__in=due).values("cartridge")
        )
        by_set = Counter(each.set_id for each in tapes if not self._simulated.is_writable(each))
        for cartridges in by_set.values():
            effort.count_mounts([0] * cartridges, self.drives)

    def _targets(self, family: models.Family) -> dict[models.Target, models.Target]:
        """Map each of the family's targets at the site to the one that will replace it."""
        present = family.policy.targets.filter(site=self.site).order_by("pk")
        if not self.layout:
            return {target: target for target in present}
        wanted = (
            {"site": self.site, **asdict(self.layout), "number": number}
            for number in range(1, len(present) + 1)
        )
        return {
            old: models.Target.objects.filter(**new).first() or models.Target(**new)
            for old, new in zip(present, wanted, strict=True)
        }

    def _rate(self, barcode: str) -> int:
        kind = self._media.of(barcode)
        return (self.figures.medium(kind) if kind else self.medium).rate


def _by_family(packages: QuerySet[models.Package]) -> defaultdict[int, set[UUID]]:
    found = defaultdict(set)
    for family, package in packages.values_list("family", "pk"):
        found[family].add(package)
    return found


def best_source(copies: QuerySet[models.Copy]) -> models.Site | None:
    """Return the site with most of the packages. A tie goes to most parity, then to the farthest.

    Parity corrects what old tape gets wrong, and the first site's drives are left to the users.
    """
    readable = Q(state__in=models.GOOD) | Q(
        state=models.CopyState.DAMAGED, state_before_absence__in=models.GOOD, reduced_margin__gte=0
    )
    sound = models.Copy.objects.filter(readable, version__in=copies.values("version"))
    held = dict(sound.values_list("container__target").annotate(Count("pk")).order_by())
    best = max(
        models.Target.objects.filter(pk__in=held).select_related("site"),
        key=lambda t: (t.site.offline_since is None, held[t.pk], t.parity, t.site.rank),
        default=None,
    )
    return best.site if best else None


def reads_needed(versions: Sequence[models.Version], first: models.Site | None) -> ReadsBySet:
    """Return the reads for each version that is not in the spool, from its first whole copy."""
    missing = {*models.Cartridge.objects.filter(missing=True).values_list("barcode", flat=True)}
    on_tape = [version for version in versions if not version.in_spool]
    untried = [
        [copy for copy in copies if not copy.container.target.site.offline_since] or copies
        for copies in sources_of(on_tape, None, first=first).values()
    ]
    reads: ReadsBySet = defaultdict(Counter)
    while untried := [copies for copies in untried if copies]:
        placement = Placement([copies[0] for copies in untried], checksums=False)
        untried = [
            each[1:] for each in untried if not _add_reads(each[0], placement, missing, reads)
        ]
    return reads


def _add_reads(
    copy: models.Copy, placement: Placement, missing: Collection[str], reads: ReadsBySet
) -> bool:
    """Add the copy's reads, and return whether it can be read whole."""
    readable = True
    for placed, span in placement.locate(copy, [range(copy.version.size)]):
        read = ReadRange(placed.group, placed.piece, span, deliver=lambda *_: None)
        strips = read.strips(thorough=False)
        if any(strip.barcode in missing for strip in strips):
            strips = read.strips(thorough=True)
        gone = {strip.member for strip in strips if strip.barcode in missing}
        readable &= len(gone) <= placed.group.geometry.scheme.parity
        present = {strip.barcode for strip in strips if strip.barcode not in missing}
        of_set = reads[copy.container.target.site, placed.set_id]
        of_set.update(dict.fromkeys(present, len(span) // placed.piece.width))
    return readable
