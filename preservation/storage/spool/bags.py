"""How bags enter the spool, are read there and leave it, whichever form it has."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO
from uuid import UUID

from django.db import transaction

from preservation.catalogue.batches import batches
from preservation.catalogue.models import Package, PackageState, Version
from preservation.errors import Unfinished
from preservation.jobs.hosts import is_main_host
from preservation.jobs.run import Run
from preservation.storage.bucket import ArrivedDamaged, BucketOffline, NotInBucket, the_bucket
from preservation.storage.spool.in_bucket import BagAway, InBucket
from preservation.storage.spool.on_disk import OnDisk, Prepared, file_of
from preservation.storage.spool.space import folder
from preservation.syncing import sync

log = logging.getLogger(__name__)


def form() -> OnDisk:
    return InBucket(bucket) if (bucket := the_bucket()) else OnDisk()


def path_of(version: Version) -> Path:
    """Where the bag lies if it is on this host's disk."""
    return file_of(str(version))


def prepare(run: Run, packed: Path, version: Version) -> Prepared:
    """The slow half of admitting a bag, to be done before the catalogue is locked."""
    return form().prepare(run, str(version), packed)


def admit(bag: Prepared) -> None:
    """Put a bag into the spool, durably. Its rows are committed after."""
    if form().stamp(bag.name) and not _provisional(bag.name).exists():
        raise Unfinished(
            f"The spool already holds {bag.name}, which the catalogue does not know. "
            "Run `strongroom adopt`."
        )
    _provisional(bag.name).touch()
    bag.put()
    transaction.on_commit(partial(_confirm, bag.name))


def withdraw(version: Version) -> None:
    """Remove a bag whose rows were never committed. Any other is left for `adopt`."""
    if (marker := _provisional(str(version))).exists():
        with _or_later():  # the marker stays, so that the next attempt may replace the bag
            form().remove(str(version))
            marker.unlink(missing_ok=True)


def contents() -> set[str]:
    return form().names()


def unrecorded() -> set[str]:
    names = contents()
    return names - {str(version) for version in versions_of(names)}


def holds(version: Version) -> bool:
    with opened(version) as file:
        return file is not None


@contextmanager
def opened(version: Version) -> Iterator[BinaryIO | None]:
    """The bag, unchecked, or None if it is surely not here. Otherwise raises `BucketOffline`."""
    name = str(version)
    # What is safe on tape must not depend on the bucket.
    file = (form() if version.in_spool else OnDisk()).open(name)
    if file is None and version.in_spool and not is_main_host():
        raise BagAway(name)
    try:
        with file or ExitStack():
            yield file
    except NotInBucket as error:  # it was released while we read
        raise BagAway(name) from error


@contextmanager
def pinned(run: Run, versions: Sequence[Version]) -> Iterator[dict[int, Path]]:
    """Files on this host for the bags that are in the spool, less any that arrive damaged."""
    bags, paths = form(), {}
    if size := sum(version.size for version in versions if not bags.is_at_hand(version)):
        run.step("Fetching from the bucket", size)
    with ExitStack() as pins:
        for version in versions:
            try:
                if path := pins.enter_context(bags.pinned(run, str(version))):
                    paths[version.pk] = path
            except ArrivedDamaged as error:
                log.warning("%s", error)
        yield paths


def release(versions: Iterable[Version]) -> None:
    """Remove bags that are safe on tape. `clear_preserved` catches any that this misses."""
    with _or_later():
        for version in versions:
            form().remove(str(version))


def remove_package(package: Package) -> bool:
    """By name, to catch the bag of a revision that was killed just before its commit."""
    with _or_later():
        for bags in (OnDisk(), form()):  # the disk need not wait for the bucket
            for name in bags.names(f"{package}.v"):
                bags.remove(name)
        return True
    return False


def clear_preserved() -> None:
    """Remove bags that outlived their release from the spool, as after a kill at that moment."""
    for version in versions_of(path.name for path in folder("provisional").iterdir()):
        _confirm(str(version))
    with _or_later():
        names, ended = contents(), (PackageState.PRESERVED, PackageState.DELETED)
        for version in versions_of(names):
            if str(version) in names and not version.in_spool and version.package.state in ended:
                form().remove(str(version))


def versions_of(names: Iterable[str]) -> Iterator[Version]:
    """Every recorded version of the packages that these bags are named after."""
    packages = set()
    for name in names:
        with suppress(ValueError):  # not a bag
            packages.add(UUID(name.partition(".")[0]))
    for batch in batches(packages):
        yield from Version.objects.filter(package__in=batch).select_related("package")


@contextmanager
def _or_later() -> Iterator[None]:
    try:
        yield
    except BucketOffline as error:
        log.info("A bag may stay in the bucket for now. %s", error)


def _provisional(name: str) -> Path:
    """While this file exists, the bag has not been acknowledged. The catalogue cannot tell that:
    one from a backup does not know bags that were. Only the main host admits bags, so the file is
    on its disk even if the bag is not. If the file is lost, the bag is kept."""
    return folder("provisional") / f"{name}.tar"


def _confirm(name: str) -> None:
    _provisional(name).unlink(missing_ok=True)
    sync(folder("provisional"))
