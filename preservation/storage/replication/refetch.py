"""Fetches whole bags onto disk and verifies them, so that they can be written again."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from preservation.catalogue.models import Site, Version
from preservation.jobs.run import Run
from preservation.packages.assembly import Trust
from preservation.packages.sinks import PackedSink
from preservation.packages.tar_format import header, padding
from preservation.storage import spool
from preservation.storage.reading.assemblies import packed_assembly
from preservation.storage.reading.catalogue_corrections.listings import correct_listings
from preservation.storage.reading.fetch import FetchRequest, fetch
from preservation.storage.writing.items import BagFile
from preservation.units import MIB


@dataclass
class RefetchedBags:
    """The bags that were fetched, and why any others were not."""

    bags: dict[int, BagFile] = field(default_factory=dict)  # by the version's key
    obstacles: set[str] = field(default_factory=set)
    without_room: set[int] = field(default_factory=set)  # versions that the disk could not take


@contextmanager
def refetch(
    run: Run, versions: Sequence[Version], first: Site | None = None
) -> Iterator[RefetchedBags]:
    """Fetch the versions' bags into files that last until the block ends.

    Lost files are recorded, and become holes. A version is left out if a copy that could not be
    tried may yet complete it, or if the disk has no room for it.
    """
    result = RefetchedBags()
    correct_listings(run, versions, first=first)
    versions = _fitting(versions, result)
    paths = {version.pk: run.scratch / f"{version}.tar" for version in versions}
    try:
        if size := sum(version.size for version in versions):
            run.step("Reading from the best copies", size)
        requests = [FetchRequest(v, packed_assembly(v, PackedSink(paths[v.pk]))) for v in versions]
        fetch(run, requests, first=first)
        for request in requests:
            assembly, path = request.assembly, paths[request.version.pk]
            if not assembly.framed:
                _remake_frame(request)
            if request.obstacle and not assembly.complete:
                result.obstacles.add(request.obstacle)
            elif assembly.framed:
                result.bags[request.version.pk] = BagFile(path, assembly.holes())
                _zero_holes(PackedSink(path), assembly.holes())
        yield result
    finally:
        for path in paths.values():
            path.unlink(missing_ok=True)


def _fitting(versions: Sequence[Version], result: RefetchedBags) -> list[Version]:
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


def _zero_holes(sink: PackedSink, holes: list[list[int]]) -> None:
    """Zero the lost files, since no byte of a file that failed its SHA-256 may go into a repair."""
    for start, stop in holes:
        for at in range(start, stop, MIB):
            sink.write(None, at, memoryview(bytes(min(MIB, stop - at))))


def _remake_frame(request: FetchRequest) -> None:
    """Regenerate the tar headers and padding from the catalogue. The seal verifies the result."""
    for entry in request.assembly.entries:
        head = header(request.version.root, entry)
        request.assembly.accept(entry.offset - len(head), head, Trust.SURE)
        request.assembly.accept(entry.offset + entry.size, padding(entry.size), Trust.SURE)
    request.assembly.settle()
