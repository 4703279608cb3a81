"""One package on its way to a folder. It is hidden until its files are proven."""

from collections.abc import Callable, Sequence
from pathlib import Path

from preservation.access.restore_folder import CheckedSink
from preservation.catalogue.models import Package, PackageState, Version
from preservation.errors import Rejected
from preservation.packages import long_paths
from preservation.packages.assembly import Assembly
from preservation.packages.entries import Entry, Kind
from preservation.packages.paths import OBJECTS, readable_path
from preservation.packages.sinks import FolderSink
from preservation.storage.reading.fetch import Errand
from preservation.storage.spool import cache
from preservation.units import counted, some_of

_FILES_NAMED = 5


class PackageRestore:
    def __init__(
        self, package: Package, to: Path, paths: Sequence[str], number: int | None = None
    ) -> None:
        self.package = package
        self._require_undeleted()
        self.version = version = _numbered(package, number)
        self._destination = to / str(package.id)
        self._sink = CheckedSink(to / f".{package.id}.partial")
        parts = {
            part: list(version.contents().filter(version=part).entries())
            for part in filter(None, (version.base, version))
        }
        if paths:
            content = version.base or version
            parts = {content: _chosen(parts[content], paths)}
        self.errands = [Errand(part, Assembly(held, self._sink)) for part, held in parts.items()]
        self._entries = [entry for held in parts.values() for entry in held]
        self.from_cache = 0  # bytes
        self.discard()

    @property
    def size(self) -> int:
        return sum(len(span) for errand in self.errands for span in errand.assembly.wanted())

    @property
    def hidden_folder(self) -> Path:
        return self._sink.root

    @property
    def received(self) -> int:
        return self._sink.received

    @property
    def is_cached(self) -> bool:
        return all(cache.holds(self.package.pk, file) for file in self._files())

    @property
    def complete(self) -> bool:
        return all(errand.assembly.complete for errand in self.errands)

    @property
    def obstacle(self) -> str:
        return next(
            (e.obstacle for e in self.errands if e.obstacle and not e.assembly.complete), ""
        )

    def shortfall(self, site: str | None) -> str:
        """Why it is not complete."""
        if self.obstacle:
            return self.obstacle
        if site and not all(errand.tried for errand in self.errands):
            return f"It has no copy at {site}. If it is still in the spool, run `strongroom flush`."
        names = [name for errand in self.errands for name in errand.failed_paths()]
        faults = [found for errand in self.errands for found in errand.faults]
        unloaded = {found.barcode: found.load_failure for found in faults if found.load_failure}
        barcodes = sorted({found.barcode for found in faults} - unloaded.keys())
        return (
            f"{counted(len(names), 'file')} could not be read correctly from "
            f"{site or 'any copy'}: {some_of(names, str, _FILES_NAMED)}. "
            + "".join(f"Cartridge {code} did not load ({why}). " for code, why in unloaded.items())
            + (f"Missing or damaged cartridges: {', '.join(barcodes)}. " if barcodes else "")
            + ("Try without --site, and run `strongroom audit`." if site else "")
        ).strip()

    def draw_on_cache(self, advance: Callable[[int], None]) -> None:
        """What the cache proves is struck off the errands, since it says nothing of any copy."""
        if not cache.holds(self.package.pk):
            return
        given = {
            f for f in self._files() if cache.copy_out(self.package.pk, f, self._sink, advance)
        }
        self.from_cache = sum(file.size for file in given)
        for errand in self.errands:
            rest = [entry for entry in errand.assembly.entries if entry not in given]
            errand.assembly = Assembly(rest, self._sink)

    def fill_cache(self) -> None:
        """Once it has been handed over whole."""
        bag = FolderSink(self._destination)
        cache.store(self.package.pk, {file.sha256: bag.path(file) for file in self._files()})

    def hand_over(self, advance: Callable[[int], None] = lambda size: None) -> None:
        """Move the proven files into place, and only those. They are read back first."""
        self._require_undeleted()
        failed = {file for errand in self.errands for file in errand.assembly.failed_files()}
        with self._sink.undisturbed():
            for file in failed:
                self._sink.remove(file)
        self._sink.finish_and_prove([each for each in self._entries if each not in failed], advance)
        self._require_undeleted()
        self._sink.move_to(self._destination)

    def discard(self) -> None:
        long_paths.remove_tree(self._sink.root, ignore_errors=True)

    def _files(self) -> list[Entry]:
        return [entry for entry in self._entries if entry.kind is Kind.FILE and entry.size]

    def _require_undeleted(self) -> None:
        if Package.objects.filter(pk=self.package.pk, state=PackageState.DELETED).exists():
            raise Rejected("It was deleted.")


def _numbered(package: Package, number: int | None) -> Version:
    newest = package.newest_version()
    if number is not None and not 1 <= number <= newest.number:
        raise Rejected(f"It has no version {number}. Its newest is {newest.number}.")
    return newest if number is None else package.versions.get(number=number)


def _chosen(entries: list[Entry], paths: Sequence[str]) -> list[Entry]:
    """The files and folders named, with all that is in those folders."""
    wanted = {f"{OBJECTS}/{path.strip('/')}" for path in paths}
    for absent in sorted(wanted - {entry.path for entry in entries}):
        name = readable_path(absent.removeprefix(f"{OBJECTS}/"))
        raise Rejected(f"It has no file {name}. Give a path below {OBJECTS}/.")
    inside = tuple(f"{path}/" for path in wanted)
    return [entry for entry in entries if entry.path in wanted or entry.path.startswith(inside)]
