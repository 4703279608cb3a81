"""Keeps the files that recalls read from tape on disk, for the next recall.

Each package has a folder, with its files named by their SHA-256. The catalogue knows nothing of
them, so they never count as a copy. Each is verified as it is read, so a kill, damage or an
eviction costs only a read from tape. Bags that wait for tape lie elsewhere, and are never evicted.
"""

import fcntl
import os
import shutil
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple
from uuid import UUID

from preservation.catalogue.models import Package, PackageState
from preservation.config.current import options
from preservation.jobs import spool_mount
from preservation.packages.assembly import Assembly, Trust
from preservation.packages.entries import Entry
from preservation.packages.sinks import FolderSink
from preservation.units import MIB

MOST_PACKAGES = 10_000  # so that it stays quick to measure

_SIZE_FILE = "size"  # in each folder. Its time is that of the package's last use.


class _CachedPackage(NamedTuple):
    last_used: int
    size: int
    package: UUID


def holds(package: UUID, file: Entry | None = None) -> bool:
    """Return whether the cache seems to have the file or, without one, anything of the package."""
    return os.path.exists(_folder(package) / (file.sha256 if file else ""))  # noqa: PTH110


def copy_out(package: UUID, file: Entry, sink: FolderSink, advance: Callable[[int], None]) -> bool:
    """Write a file to `sink`, and return whether its SHA-256 matched. If not, it is dropped."""
    if not holds(package, file):
        return False
    path, assembly, offset = _folder(package) / file.sha256, Assembly([file], sink), file.offset
    for block in _blocks(path):
        assembly.accept(offset, block, Trust.DOUBTFUL)
        offset += len(block)
        advance(len(block))
    if not assembly.complete:
        sink.remove(file)
        with suppress(OSError):
            path.unlink()
    return assembly.complete


def store(package: UUID, files: Mapping[str, Path]) -> None:
    """Cache verified files, by SHA-256, or note that they were used again. Then call `trim`."""
    if not spool_mount.is_online():
        return
    with suppress(OSError):  # no recall fails for want of a cache
        if not 0 < sum(path.stat().st_size for path in files.values()) <= limit():
            return
        with _locked():
            if not Package.objects.filter(pk=package, state=PackageState.PRESERVED).exists():
                return
            folder = _folder(package)
            folder.mkdir(exist_ok=True)
            (folder / _SIZE_FILE).unlink(missing_ok=True)  # so that a kill leaves no stale one
            for sha256, path in files.items():
                if not (folder / sha256).exists():
                    _link(path, folder / sha256)
            (folder / _SIZE_FILE).write_text(str(_measure(folder)))


def trim() -> None:
    """Evict until the cache is within its limit, and no larger than the disk's free space."""
    _evict(lambda size, count: size > min(limit(), _free()) or count > MOST_PACKAGES)


def make_room(needed: int) -> None:
    """Evict until the spool's disk has `needed` bytes free, if that can be done."""
    if _root().is_dir() and needed > _free():
        _evict(lambda size, count: _free() < needed <= _free() + size)


def forget(package: UUID) -> None:
    if _root().is_dir():
        with _locked():
            shutil.rmtree(_folder(package), ignore_errors=True)


def tidy() -> None:
    """Finish a deletion that was cut short, and shrink as the disk fills with other things."""
    deleted = Package.objects.filter(pk__in=packages(), state=PackageState.DELETED)
    for package in deleted.values_list("pk", flat=True):
        forget(package)
    if _root().is_dir() and _free() < limit():
        trim()


def packages() -> list[UUID]:
    return [UUID(folder.name) for folder in _root().glob("????????-????-????-????-????????????")]


def used() -> int:
    return sum(_cached(package).size for package in packages())


def limit() -> int:
    return options().spool.cache


def _evict(is_crowded: Callable[[int, int], bool]) -> None:
    """Evict the least recently used packages. One that is no longer preserved may be needed."""
    if not _root().is_dir():
        return
    with _locked():
        held = sorted(map(_cached, packages()))
        size, count = sum(each.size for each in held), len(held)
        unsafe = Package.objects.exclude(state__in=(PackageState.PRESERVED, PackageState.DELETED))
        for each in held:
            if not is_crowded(size, count):
                return
            if not unsafe.filter(pk=each.package).exists():
                shutil.rmtree(_folder(each.package), ignore_errors=True)
                size, count = size - each.size, count - 1


def _cached(package: UUID) -> _CachedPackage:
    note = _folder(package) / _SIZE_FILE
    try:
        return _CachedPackage(note.stat().st_mtime_ns, int(note.read_text()), package)
    except (OSError, ValueError):
        return _CachedPackage(0, _measure(note.parent), package)


def _measure(folder: Path) -> int:
    size = 0
    with suppress(OSError):  # it is being evicted
        for path in folder.iterdir():
            size += path.stat().st_size
    return size


def _link(source: Path, name: Path) -> None:
    """Hard-link a file, which costs neither time nor room, or else copy it."""
    try:
        name.hardlink_to(source)
    except OSError:
        shutil.copyfile(source, name)


def _blocks(path: Path) -> Iterator[bytes]:
    with suppress(OSError), path.open("rb") as file:
        while block := file.read(MIB):
            yield block


@contextmanager
def _locked() -> Iterator[None]:
    _root().mkdir(parents=True, exist_ok=True)
    descriptor = os.open(_root(), os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)


def _free() -> int:
    return shutil.disk_usage(_root()).free - options().spool.keep_free


def _folder(package: UUID) -> Path:
    return _root() / str(package)


def _root() -> Path:
    return spool_mount.working_root() / "cache"
