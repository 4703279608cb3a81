"""Admits bags to the spool, opens them and removes them, on disk or in the bucket alike."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO
from uuid import UUID

from django.db import transaction

from preservation.catalogue.chunks import chunks
from preservation.catalogue.models import GOOD, Package, PackageState, Version
from preservation.jobs import leases
from preservation.jobs.hosts import is_main_host
from preservation.jobs.run import Run
from preservation.jobs.spool_mount import is_online
from preservation.storage.bucket import (
    ArrivedDamaged,
    BucketOffline,
    NotInBucket,
    configured_bucket,
)
from preservation.storage.spool import bag_stores, cache, markers
from preservation.storage.spool.space import require_online

log = logging.getLogger(__name__)


def bag_store() -> bag_stores.OnDisk:
    return bag_stores.InBucket(bucket) if (bucket := configured_bucket()) else bag_stores.OnDisk()


def path_of(version: Version) -> Path:
    """Return where the bag lies if it is on this host's disk."""
    return bag_stores.file_of(str(version))


def admission_lease(package: object) -> str:
    """Return the lease that a job holds from numbering a version until it is recorded."""
    return f"revise {package}"


def is_being_admitted(name: str) -> bool:
    """Return whether a running job may have put this bag in the bucket, and not yet recorded it."""
    lease = admission_lease(name.partition(".")[0])
    return markers.is_provisional(name) and bool(leases.taken([lease]))


def prepare(run: Run, packed: Path, version: Version) -> bag_stores.PreparedBag:
    """Do the slow half of admitting a bag. Call this before the catalogue is locked."""
    require_online()
    version.bucket = bag_store().place
    return bag_store().prepare(run, str(version), packed)


def admit(bag: bag_stores.PreparedBag) -> None:
    """Put a bag into the spool, durably. Its rows are committed after."""
    bag.put()
    transaction.on_commit(partial(markers.unmark, bag.name))


def withdraw(version: Version) -> None:
    """Remove a bag whose rows were never committed. Any other is left for `adopt`."""
    if is_online() and markers.is_marked(name := str(version)):
        markers.mark(name, markers.WITHDRAWN)
        # The caller holds the catalogue's lock, so a bucket that has just failed is not asked.
        if not markers.is_awaited(name):
            with _unless_offline():
                _discard(name)


def contents() -> set[str]:
    return bag_store().names()


def unrecorded() -> set[str]:
    """Return the bags to adopt. Only the main host can tell them from withdrawn ones."""
    if not (is_main_host() and is_online()):
        return set()
    names = contents() - markers.marked(markers.WITHDRAWN)
    return names - {str(version) for version in versions_of(names)}


def require_same_bucket() -> None:
    """Raise `BagUnavailable` if a bag waits in some other bucket than this host's."""
    place = bag_store().place
    waiting = Version.objects.filter(in_spool=True).exclude(bucket__in=("", place))
    names = contents()  # a bucket can have several addresses, and its objects can be moved
    for version in waiting.exclude(package__state=PackageState.DELETED):
        if str(version) not in names and not bag_store().stamp(str(version)):
            raise bag_stores.BagUnavailable(version, place)


def holds(version: Version) -> bool:
    with opened(version) as file:
        return file is not None


@contextmanager
def opened(version: Version) -> Iterator[BinaryIO | None]:
    """Open the bag, unchecked. Yield None if it is surely gone, or raise `BucketOffline`."""
    # What is on tape must not need the bucket.
    bags = bag_store() if version.in_spool else bag_stores.OnDisk()
    file = bags.open(str(version))
    if file is None and version.in_spool and is_main_host():
        require_online()
    may_be_elsewhere = version.bucket not in ("", bags.place) or not is_main_host()
    if file is None and version.in_spool and may_be_elsewhere:
        raise bag_stores.BagUnavailable(version, bags.place)
    try:
        with file or ExitStack():
            yield file
    except NotInBucket as error:  # it was released while we read
        raise bag_stores.BagUnavailable(version, bags.place) from error


@contextmanager
def pinned(run: Run, versions: Sequence[Version]) -> Iterator[dict[int, Path]]:
    """Yield a file on this host for each version's bag, except any that is gone or damaged."""
    bags, paths = bag_store(), {}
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
    with _unless_offline():
        for version in versions:
            bag_store().remove(str(version))


def remove_package(package: Package) -> bool:
    """Remove a package's bags and cached files. Return False if that must be tried again."""
    cache.forget(package.pk)
    with _unless_offline():
        require_online()
        for bags in (bag_stores.OnDisk(), bag_store()):  # the disk need not wait for the bucket
            # By name, to catch the bag of a revision that was killed just before its commit.
            for name in bags.names(f"{package}.v"):
                bags.remove(name)
        return True
    return False


def clear_preserved() -> None:
    """Remove bags that outlived their release from the spool, as after a kill at that moment."""
    if not is_online():
        return
    for version in versions_of(markers.marked()):
        markers.unmark(str(version))
    with _unless_offline():
        names, ended = contents(), (PackageState.PRESERVED, PackageState.DELETED)
        _clear_unacknowledged(names)
        for version in versions_of(names):
            if str(version) not in names or version.in_spool or version.package.state not in ended:
                continue
            # A copy that was adopted while the spool was offline has yet to be read back.
            if not version.copies.filter(state__in=GOOD, checked_at=None).exists():
                bag_store().remove(str(version))


def versions_of(names: Iterable[str]) -> Iterator[Version]:
    """Yield every recorded version of the packages that these bags are named after."""
    packages = set()
    for name in names:
        with suppress(ValueError):  # not a bag
            packages.add(UUID(name.partition(".")[0]))
    for batch in chunks(packages):
        yield from Version.objects.filter(package__in=batch).select_related("package")


def _clear_unacknowledged(present: set[str]) -> None:
    for name in markers.marked():
        if name not in present and markers.is_awaited(name):
            continue
        with transaction.atomic():  # so that no new attempt admits it meanwhile
            states = (version.package.state for version in versions_of([name]))
            if name in markers.marked(markers.WITHDRAWN) or PackageState.DELETED in states:
                _discard(name)


def _discard(name: str) -> None:
    bag_store().remove(name)
    if not markers.is_awaited(name):
        markers.unmark(name)


@contextmanager
def _unless_offline() -> Iterator[None]:
    try:
        yield
    except BucketOffline as error:
        log.info("A bag may stay in the spool for now. %s", error)
