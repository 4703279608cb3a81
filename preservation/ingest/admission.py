"""From a packed bag in scratch to a package in the spool and the catalogue."""

from collections.abc import Iterable
from operator import attrgetter

from django.db import connection, transaction

from preservation.catalogue import events
from preservation.catalogue.models import Deposit, File, Package, Version
from preservation.catalogue.models.packages import ENTRY_FIELDS
from preservation.config.current import options
from preservation.ingest import states
from preservation.ingest.packing import Packed
from preservation.jobs.run import Interrupted, Run
from preservation.packages.bags import totals
from preservation.packages.entries import Entry
from preservation.storage import spool


def admit(run: Run, deposit: Deposit, packed: Packed) -> None:
    run.step("Recording")
    spool.sync(packed.path)  # slow, so done before the catalogue is locked
    with transaction.atomic():
        # The bag moves only under this confirmation, or a holder that has been replaced
        # could put its own over the one that its successor recorded.
        run.confirm()
        _require_room(packed.bag.size)
        version = _record(deposit, packed)
        if not states.accept(deposit, version.package, packed.warnings):
            raise Interrupted(f"{deposit.name} was withdrawn while it was being packed.")
        spool.admit(packed.path, version)


def discard_unrecorded(deposit: Deposit) -> None:
    """Remove the bag of an attempt that was stopped just before its commit."""
    if not Package.objects.filter(pk=deposit.id).exists():
        spool.path_of(Version(package_id=deposit.id)).unlink(missing_ok=True)


def _require_room(size: int) -> None:
    """The bag is on the disk already, so only the spool's own limit can still refuse it."""
    limit = options().spool.limit
    if limit and size > (room := limit - spool.used()):
        raise spool.SpoolFull(size, max(0, room))


def _record(deposit: Deposit, packed: Packed) -> Version:
    record, bag = packed.record, packed.bag
    files, size = totals(packed.payload)
    package = Package.objects.create(
        id=deposit.id,
        family=deposit.family,
        title=record.description.title,
        description=record.description.as_dict(),
        files=files,
        bytes=size,
        created_at=record.created_at,
    )
    version = package.versions.create(
        title=package.title,
        description=package.description,
        size=bag.size,
        tags_offset=bag.tags_offset,
        seal=bag.seal,
        created_at=record.created_at,
    )
    _insert_files(version, bag.entries)
    events.append(packed.events)
    return version


def _insert_files(version: Version, entries: Iterable[Entry]) -> None:
    """Without model instances, which would hold the catalogue's lock several times as long."""
    quoted, values = connection.ops.quote_name, attrgetter(*ENTRY_FIELDS)
    columns = [quoted(name) for name in ("version_id", *ENTRY_FIELDS)]
    with connection.cursor() as cursor:
        cursor.executemany(
            f"INSERT INTO {quoted(File._meta.db_table)} ({', '.join(columns)}) "
            f"VALUES ({', '.join(['%s'] * len(columns))})",
            [(version.pk, *values(entry)) for entry in entries],
        )
