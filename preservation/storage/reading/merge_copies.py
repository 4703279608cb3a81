"""Rebuilds whole files from copies that are each damaged beyond their own parity.

The stripes that hold the missing bytes are read again at every site, parity included, and solved
together. A stripe may also hold other packages, whose other copies are then read as well.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from uuid import UUID

from django.db.models import Exists, OuterRef

from preservation.catalogue.models import Copy, CopyState, Piece, Site, Strip, Version
from preservation.jobs.run import Run
from preservation.layouts.copy_solver import CopySolver, DamagedStripe, Extent, SparseFile
from preservation.layouts.maps import GroupMap, PieceMap
from preservation.layouts.stripe_buffer import TRAILER
from preservation.packages.assembly import Assembly, Trust
from preservation.ranges import Ranges, overlap
from preservation.storage import spool
from preservation.storage.bucket import BucketOffline
from preservation.storage.ledger.placement import Placement
from preservation.storage.reading.site_reads import StripReadings
from preservation.units import GIB, MIB

MOST_ROUNDS = 8  # each reads the other copies of what the last one found in the same stripes
LARGEST_BATCH = GIB  # of missing bytes
_DISK_FOR_A_BYTE = 64  # its whole stripe at each site, and the bags that those give

Wanted = Mapping[str, Ranges]  # bytes, by bag


@dataclass
class _UnverifiedFile:
    bag: str
    assembly: Assembly
    unsolved: int = 0  # the bytes of it that have been tried, and are still unknown


class CopyMerger:
    """Completes assemblies that no single copy could fill, by solving the copies together."""

    def __init__(
        self,
        run: Run,
        read: Callable[[Site, StripReadings], None],
        *,
        only: Site | None = None,
        unsaved: Collection[Copy] = (),
    ) -> None:
        """`unsaved` are copies that a recovery has found and the catalogue does not have yet."""
        self._run = run
        self._read = read
        self._only = only
        self._unsaved = unsaved
        self._versions: dict[str, Version] = {}
        self._sources: dict[str, list[Copy]] = {}
        self._has_begun = False

    def complete(self, assemblies: Sequence[tuple[Version, Assembly]]) -> None:
        """Give the assemblies what their copies yield together, and have them check their files."""
        self._versions |= {str(version): version for version, _ in assemblies}
        room = max(MIB, min(LARGEST_BATCH, spool.free_disk() // _DISK_FOR_A_BYTE))
        with TemporaryDirectory(dir=self._run.scratch) as folder:
            suggested = {bag: SparseFile(Path(folder, bag)) for bag in self._versions}
            batch: list[tuple[_UnverifiedFile, range]] = []
            size = 0
            for unverified, span in _unverified_spans(assemblies, room):
                batch.append((unverified, span))
                if (size := size + len(span)) >= room:
                    self._solve_batch(batch, suggested)
                    batch, size = [], 0
            self._solve_batch(batch, suggested)
            for version, assembly in assemblies if self._has_begun else ():
                assembly.settle()
                if (guesses := suggested[str(version)]).held:
                    # Only now, since these replace doubtful bytes that might have been right.
                    for span in chain(*assembly.unsure()):
                        for offset, data in guesses.within(span):
                            assembly.accept(offset, data, Trust.DOUBTFUL)
                    assembly.settle()

    def _solve_batch(
        self, batch: list[tuple[_UnverifiedFile, range]], suggested: dict[str, SparseFile]
    ) -> None:
        wanted: defaultdict[str, Ranges] = defaultdict(Ranges)
        for unverified, span in batch:
            wanted[unverified.bag].add(span)
        with TemporaryDirectory(dir=self._run.scratch) as folder:
            pool = CopySolver(Path(folder))
            self._solve(pool, wanted)
            for unverified, span in batch:
                unverified.unsolved += len(span)
                for offset, data in pool.known[unverified.bag].within(span):
                    unverified.assembly.accept(offset, data, Trust.SURE)
                    unverified.unsolved -= len(data)
                for offset, data in pool.suggested[unverified.bag].within(span):
                    suggested[unverified.bag].put(offset, data)

    def _solve(self, pool: CopySolver, wanted: Wanted) -> None:
        for _ in range(MOST_ROUNDS):
            stripes = self._stripes_with(wanted, but=pool.stripes)
            if not (pool.stripes or self._is_anything_to_combine(stripes)):
                return
            if not self._has_begun:
                self._run.step("Combining damaged copies")
                self._has_begun = True
            for stripe in stripes:
                pool.add(stripe)
            self._read_wanted_blocks(pool, stripes)
            self._read_spool(pool, wanted)
            pool.solve(lambda: self._run.advance(0))
            if not (stripes and (wanted := pool.would_help(wanted))):
                return

    def _is_anything_to_combine(self, stripes: list[DamagedStripe]) -> bool:
        """Return whether there is a second copy, or spare parity that checksums may help to use."""
        for group in {stripe.group.id: stripe.group for stripe in stripes}.values():
            gone = Strip.objects.filter(group=UUID(group.id), cartridge__missing=True)
            if gone.values("member").distinct().count() < group.geometry.scheme.parity:
                return True
        bags = {extent.bag for stripe in stripes for extent in stripe.extents if extent.bag}
        return any(len(self._sources_of(bag)) + self._is_spooled(bag) > 1 for bag in bags)

    def _is_spooled(self, bag: str) -> bool:
        return self._only is None and self._versions[bag].in_spool

    def _stripes_with(
        self, wanted: Wanted, but: Collection[tuple[str, int]]
    ) -> list[DamagedStripe]:
        """Return every copy's stripes that hold any of the bytes. Retired copies come last."""
        copies = [copy for bag in wanted for copy in self._sources_of(bag)]
        placement = Placement(copies)
        rows: defaultdict[str, Ranges] = defaultdict(Ranges)
        for copy in sorted(copies, key=lambda copy: copy.state == CopyState.RETIRED):
            holes = Ranges(range(*hole) for hole in copy.holes)
            spans = [part for span in wanted[str(copy.version)] for part in holes.gaps_in(span)]
            for placed, span in placement.locate(copy, spans):
                size = placed.group.geometry.block_size
                rows[placed.group.id].add(placed.piece.rows_of(span, size))
        return [
            stripe
            for group, its_rows in rows.items()
            for stripe in self._stripes_of(placement.groups[group], its_rows)
            if (group, stripe.row) not in but
        ]

    def _stripes_of(self, group: GroupMap, rows: Ranges) -> list[DamagedStripe]:
        size = group.geometry.block_size
        stripes = {row: DamagedStripe(group, row, []) for run in rows for row in run}
        for stored in Piece.objects.filter(group=UUID(group.id)).select_related("container"):
            piece = PieceMap(
                stored.offset, stored.length, stored.column, stored.width, stored.first_row
            )
            if not (runs := rows.within(piece.rows_of(piece.span, size))):
                continue
            for span, bag, start in self._contents(stored):
                for run in Ranges(runs).within(piece.rows_of(span, size)):
                    for row in run:
                        for column, held in piece.blocks_in(row, size):
                            if part := overlap(held, span):
                                at = range(part.start - held.start, part.stop - held.start)
                                stripes[row].extents.append(
                                    Extent(column, at, bag, part.start - start)
                                )
        return list(stripes.values())

    def _contents(self, piece: Piece) -> Iterator[tuple[range, str | None, int]]:
        """Yield each run of the container, its bag or None for zeros, and the bag's offset."""
        container = piece.container
        yield range(container.size - TRAILER, container.size), None, 0
        unsaved = (copy for copy in self._unsaved if copy.container_id == container.pk)
        for copy in (*container.copies.select_related("version"), *unsaved):
            bag, start = str(copy.version), copy.offset
            self._versions.setdefault(bag, copy.version)
            holes = Ranges(range(start + first, start + end) for first, end in copy.holes)
            yield from ((hole, None, 0) for hole in holes)
            for span in holes.gaps_in(range(start, start + copy.version.size)):
                yield span, bag, start

    def _sources_of(self, bag: str) -> list[Copy]:
        if bag not in self._sources:
            version = self._versions[bag]
            present = Strip.objects.filter(
                group__pieces__container=OuterRef("container"), cartridge__missing=False
            )
            saved = Copy.objects.filter(
                Exists(present),
                version__package=version.package_id,
                version__number=version.number,
                container__erased=False,
            ).exclude(state=CopyState.PLANNED)
            if self._only:
                saved = saved.filter(container__target__site=self._only)
            copies = [c for c in self._unsaved if str(c.version) == bag]
            copies += saved.select_related("version")
            self._sources[bag] = list({copy.container_id: copy for copy in copies}.values())
        return self._sources[bag]

    def _read_wanted_blocks(self, pool: CopySolver, stripes: list[DamagedStripe]) -> None:
        by_site = defaultdict(list)
        for group in dict.fromkeys(stripe.group.id for stripe in stripes):
            for strip in Strip.objects.filter(group=UUID(group)).select_related(
                "cartridge__site", "group"
            ):
                if (blocks := pool.strips[strip.cartridge.barcode, strip.file]).wanted():
                    by_site[strip.cartridge.site].append((strip, blocks))
        for site, readings in by_site.items():
            self._read(site, readings)
            for _, blocks in readings:
                blocks.settle()

    def _read_spool(self, pool: CopySolver, wanted: Wanted) -> None:
        for bag in filter(self._is_spooled, wanted):
            with suppress(BucketOffline), spool.opened(self._versions[bag]) as file:
                if file is None:
                    continue
                for span in wanted[bag]:
                    for at in range(span.start, span.stop, MIB):
                        file.seek(at)
                        pool.guess(bag, "spool", at, file.read(min(MIB, span.stop - at)))


def _unverified_spans(
    assemblies: Sequence[tuple[Version, Assembly]], room: int
) -> Iterator[tuple[_UnverifiedFile, range]]:
    """Yield the unverified ranges, none longer than `room`. A hopeless file is given up early."""
    for version, assembly in assemblies:
        for runs in assembly.unsure():
            unverified = _UnverifiedFile(str(version), assembly)
            for span in (run[at : at + room] for run in runs for at in range(0, len(run), room)):
                if unverified.unsolved >= room:
                    break
                yield unverified, span
