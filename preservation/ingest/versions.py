"""Numbers a package's versions, and records them in the catalogue."""

from collections.abc import Iterable
from operator import attrgetter
from typing import TYPE_CHECKING
from uuid import UUID

from django.db import connection, transaction

from preservation.catalogue import events
from preservation.catalogue.models import ENTRY_FIELDS, File, Package, Version
from preservation.config.current import options
from preservation.errors import Unfinished
from preservation.packages.bags import totals
from preservation.packages.entries import Entry
from preservation.storage import spool
from preservation.storage.ledger import package_states
from preservation.storage.ledger.stale_catalogue import require_current
from preservation.storage.retirement.retention import (
    default_retention,
    lock_package,
    record_default_retention,
)

if TYPE_CHECKING:
    from preservation.ingest.pack import PackedVersion


def lease(package_id: UUID | str) -> str:
    """Return the lease for making a version. Its bag holds its number, so two must not overlap."""
    return spool.admission_lease(package_id)


@transaction.atomic
def next_version(package: Package, *, tags_only: bool = False) -> Version:
    """Return the package's next version, unsaved. The caller must hold the package's `lease`."""
    require_current("Revising a package")
    package = lock_package(package)
    newest = package.newest_version()
    base = (newest.base or newest) if tags_only else None
    return Version(package=package, number=newest.number + 1, base=base)


def record_version(packed: "PackedVersion") -> Version:
    """Save a version, its files and its events. Call it in the transaction that admits its bag."""
    version, bag, description = packed.version, packed.bag, packed.record.description
    package = version.package if version.number == 1 else _package_to_revise(version)
    package.title = version.title = description.title
    package.description = version.description = description.as_dict()
    package.files, package.bytes = totals(packed.payload)
    version.size, version.tags_offset, version.seal = bag.size, bag.tags_offset, bag.seal
    version.created_at = packed.record.created_at
    if version.number == 1:
        package.created_at = version.created_at
        package.retain_until = default_retention(package.family, package.created_at.date())
    package.save(force_insert=version.number == 1)
    version.package = package
    version.save()
    _insert_files(version, bag.entries)
    events.append(packed.events)
    if version.number == 1:
        record_default_retention(package)
    else:
        package_states.update_states([package.pk])
    return version


@transaction.atomic
def discard_unrecorded(package_id: UUID) -> None:
    """Remove the bag of an attempt that was stopped just before its commit."""
    # On disk, a bag is admitted under this lock. In a bucket, `spool.admit` notices its removal.
    package = Package.objects.select_for_update().filter(pk=package_id).first()
    number = package.newest_version().number + 1 if package else 1
    spool.withdraw(Version(package_id=package_id, number=number))


def _package_to_revise(version: Version) -> Package:
    require_current("Revising a package")
    package = lock_package(version.package)
    if package.newest_version().number + 1 != version.number:
        raise Unfinished(f"Package {package} was revised by someone else meanwhile. Try again.")
    return package


def _insert_files(version: Version, entries: Iterable[Entry]) -> None:
    """Insert rows with SQL, as model instances would hold the lock several times as long."""
    quoted, values = connection.ops.quote_name, attrgetter(*ENTRY_FIELDS)
    columns = [quoted(name) for name in ("version_id", *ENTRY_FIELDS)]
    with connection.cursor() as cursor:
        cursor.executemany(
            f"INSERT INTO {quoted(File._meta.db_table)} ({', '.join(columns)}) "
            f"VALUES ({', '.join(['%s'] * len(columns))})",
            [(version.pk, *values(entry)) for entry in entries],
        )


def require_within_spool_limit(size: int) -> None:
    """Raise `SpoolFull` if a bag would pass the spool's limit. It is on the disk already."""
    limit = options().spool.limit
    if limit and size > (room := limit - spool.used()):
        raise spool.SpoolFull(size, max(0, room))
