"""Getting whole packed bags onto disk, proven, so that they can be written again."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from preservation.catalogue.models import Site, Version
from preservation.jobs.run import Run
from preservation.packages.assembly import Trust
from preservation.packages.members import header, padding
from preservation.packages.sinks import PackedSink
from preservation.storage import spool
from preservation.storage.reading.assemblies import packed_assembly
from preservation.storage.reading.catalogue_corrections.listings import correct_listings
from preservation.storage.reading.fetch import Errand, fetch
from preservation.storage.writing.items import Bag
from preservation.units import MIB


@dataclass
class Staged:
    bags: dict[int, Bag] = field(default_factory=dict)  # by the version's key
    obstacles: set[str] = field(default_factory=set)
    without_room: set[int] = field(default_factory=set)  # versions that the disk could not take


@contextmanager
def staged(run: Run, versions: Sequence[Version], first: Site | None = None) -> Iterator[Staged]:
    """Lost files are recorded, and become holes. A version that may yet be whole is left out,
    and so is one for which the disk has no room."""
    result = Staged()
    correct_listings(run, versions, first=first)
    versions = _fitting(versions, result)
    paths = {version.pk: run.scratch / f"{version}.tar" for version in versions}
    try:
        if size := sum(version.size for version in versions):
            run.step("Reading from the best copies", size)
        errands = [Errand(v, packed_assembly(v, PackedSink(paths[v.pk]))) for v in versions]
        fetch(run, errands, first=first)
        for errand in errands:
            assembly, path = errand.assembly, paths[errand.version.pk]
            if not assembly.framed:
                _remake_frame(errand)
            if errand.obstacle and not assembly.complete:
                result.obstacles.add(errand.obstacle)
            elif assembly.framed:
                result.bags[errand.version.pk] = Bag(path, assembly.holes())
                _blank(PackedSink(path), assembly.holes())
        yield result
    finally:
        for path in paths.values():
            path.unlink(missing_ok=True)


def _fitting(versions: Sequence[Version], result: Staged) -> list[Version]:
    """Returns the versions that fit on the disk together, and notes the others in `result`."""
    fitting, size = [], 0
    for version in versions:
        try:
            spool.require_disk(size + version.size)
        except spool.SpoolFull as obstacle:
            if not result.without_room:
                result.obstacles.add(str(obstacle))
            result.without_room.add(version.pk)
        else:
            fitting.append(version)
            size += version.size
    return fitting


def _blank(sink: PackedSink, holes: list[list[int]]) -> None:
    """No byte of a file that failed its SHA-256 goes into a repair."""
    for start, stop in holes:
        for at in range(start, stop, MIB):
            sink.write(None, at, memoryview(bytes(min(MIB, stop - at))))


def _remake_frame(errand: Errand) -> None:
    """Tar's headers say nothing that the catalogue does not, and the seal proves the result."""
    for entry in errand.assembly.entries:
        head = header(errand.version.root, entry)
        errand.assembly.accept(entry.offset - len(head), head, Trust.SURE)
        errand.assembly.accept(entry.offset + entry.size, padding(entry.size), Trust.SURE)
    errand.assembly.settle()
