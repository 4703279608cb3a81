"""Getting whole packed bags onto disk, proven, so that they can be written again."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from preservation.catalogue.models import Version
from preservation.jobs.run import Run
from preservation.packages.assembly import Trust
from preservation.packages.members import header
from preservation.packages.sinks import PackedSink
from preservation.storage import spool
from preservation.storage.assemblies import packed_assembly
from preservation.storage.fetching import Errand, fetch

_TAR_BLOCK = 512


@dataclass
class Staged:
    bags: dict[int, Path] = field(default_factory=dict)  # by the version's key
    obstacles: set[str] = field(default_factory=set)


@contextmanager
def staged(run: Run, versions: Sequence[Version]) -> Iterator[Staged]:
    """A version that cannot be had whole is left out, and its lost files are recorded."""
    result = Staged()
    paths = {version.pk: run.scratch / f"{version}.tar" for version in versions}
    try:
        if size := sum(version.size for version in versions):
            spool.require_disk(size)
            run.step("Reading from the best copies", size)
        errands = [Errand(v, packed_assembly(v, PackedSink(paths[v.pk]))) for v in versions]
        fetch(run, errands)
        for errand in errands:
            if not errand.assembly.complete and not errand.assembly.failed_files():
                _remake_frame(errand)
            if errand.assembly.complete:
                result.bags[errand.version.pk] = paths[errand.version.pk]
            elif errand.obstacle:
                result.obstacles.add(errand.obstacle)
        yield result
    finally:
        for path in paths.values():
            path.unlink(missing_ok=True)


def _remake_frame(errand: Errand) -> None:
    """Tar's headers say nothing that the catalogue does not, and the seal proves the result."""
    for entry in errand.assembly.entries:
        head = header(errand.version.root, entry)
        errand.assembly.accept(entry.offset - len(head), head, Trust.SURE)
        padding = bytes(-entry.size % _TAR_BLOCK)
        errand.assembly.accept(entry.offset + entry.size, padding, Trust.SURE)
    errand.assembly.settle()
