"""The disk on which packed bags wait for tape."""

import shutil
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from uuid import UUID

from django.db import transaction
from django.db.models import Sum

from preservation.catalogue.batches import batches
from preservation.catalogue.models import PackageState, Version
from preservation.config.current import in_home, options
from preservation.errors import Unfinished
from preservation.syncing import sync as sync
from preservation.units import format_size


class SpoolFull(Unfinished):
    def __init__(self, needed: int, room: int) -> None:
        super().__init__(
            f"The spool is full: {format_size(needed)} is needed and {format_size(room)} is free. "
            "Run `strongroom flush`, or give the spool more room, and try again."
        )


def folder(name: str) -> Path:
    path = in_home(options().spool.path) / name
    path.mkdir(parents=True, exist_ok=True)
    return path


def path_of(version: Version) -> Path:
    return folder("packages") / f"{version}.tar"


def used() -> int:
    return Version.objects.filter(in_spool=True).aggregate(size=Sum("size"))["size"] or 0


def free_disk() -> int:
    return max(0, shutil.disk_usage(folder("packages")).free - options().spool.keep_free)


def room() -> int:
    limit = options().spool.limit
    return max(0, min(free_disk(), limit - used())) if limit else free_disk()


def require_disk(needed: int) -> None:
    """For repairs, which a spool full of deposits must not hold up while the disk has room."""
    if needed > (free := free_disk()):
        raise SpoolFull(needed, free)


def require_room(needed: int) -> None:
    if needed > (free := room()):
        raise SpoolFull(needed, free)


def admit(packed: Path, version: Version) -> None:
    """Move a packed bag from scratch into the spool, durably. Its rows are committed after."""
    sync(packed)
    destination = path_of(version)
    if destination.exists() and not _provisional(destination).exists():
        raise Unfinished(
            f"The spool already holds {version}, which the catalogue does not know. "
            "Run `strongroom adopt`."
        )
    _provisional(destination).touch()
    packed.replace(destination)
    sync(destination.parent)
    transaction.on_commit(partial(_confirm, destination))


def withdraw(version: Version) -> None:
    """Remove a bag whose rows were never committed. Any other is left for `adopt`."""
    bag = path_of(version)
    if _provisional(bag).exists():
        bag.unlink(missing_ok=True)
        _provisional(bag).unlink(missing_ok=True)


def unrecorded() -> set[Path]:
    bags = set(folder("packages").glob("*.tar"))
    return bags - {path_of(version) for version in _versions_of(bags)}


def clear_preserved() -> None:
    """Remove bags that outlived their release from the spool, as after a kill at that moment."""
    for version in _versions_of(folder("provisional").iterdir()):
        _confirm(path_of(version))
    for version in _versions_of(folder("packages").iterdir()):
        if not version.in_spool and version.package.state == PackageState.PRESERVED:
            path_of(version).unlink(missing_ok=True)


def _versions_of(paths: Iterable[Path]) -> Iterator[Version]:
    """Every recorded version of the packages that these files are named after."""
    packages = set()
    for path in paths:
        with suppress(ValueError):  # not a bag
            packages.add(UUID(path.name.partition(".")[0]))
    for batch in batches(packages):
        yield from Version.objects.filter(package__in=batch).select_related("package")


@contextmanager
def pinned(versions: Iterable[Version], scratch: Path) -> Iterator[dict[int, Path]]:
    """Second names for the bags that are here, so that a deletion cannot cut a write short."""
    paths: dict[int, Path] = {}
    with ExitStack() as pins:
        for version in versions:
            pin = scratch / f"{version}.pinned"
            try:
                pin.hardlink_to(path_of(version))
            except OSError:  # it is gone, or this disk has no hard links
                if path_of(version).exists():
                    paths[version.pk] = path_of(version)
            else:
                pins.callback(pin.unlink, missing_ok=True)
                paths[version.pk] = pin
        yield paths


def _provisional(bag: Path) -> Path:
    """While this file exists, the bag has not been acknowledged. The catalogue cannot tell that:
    one from a backup does not know bags that were."""
    return folder("provisional") / bag.name


def _confirm(bag: Path) -> None:
    _provisional(bag).unlink(missing_ok=True)
    sync(folder("provisional"))
