"""Revises a package's description. The new version has only tag files, and shares the content."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from django.db import transaction
from django.utils import timezone

from preservation.catalogue import events
from preservation.catalogue.models import Deposit, Event, EventType, Package, User, Version
from preservation.errors import Rejected
from preservation.ingest import descriptions, versions
from preservation.ingest.file_steps import FILE_STEPS
from preservation.ingest.locations import to_stored_path
from preservation.ingest.pack import as_occurrences
from preservation.ingest.versions import PackedVersion, require_within_spool_limit
from preservation.jobs.leases import holding
from preservation.jobs.run import Run, Watcher
from preservation.jobs.runner import run_now
from preservation.packages.bags import Packer, pack_tags
from preservation.packages.descriptions.description import FIELDS, Description, Original
from preservation.packages.entries import BagRecord, Entry
from preservation.packages.inventory import is_payload
from preservation.packages.packed_deposit import PackedDeposit
from preservation.packages.sources import shown
from preservation.storage import spool
from preservation.storage.reading.catalogue_corrections.listings import correct_packages

REDESCRIBE = "redescribe"

# The new METS replaces the old, so it must still record how the content came in.
_PROVENANCE = (
    EventType.INGESTION,
    EventType.UNPACKING,
    EventType.VALIDATION,
    EventType.MODIFICATION,
    EventType.METADATA_MODIFICATION,
)


@dataclass(frozen=True)
class Revision:
    """A version that `redescribe` made, with any warnings about its description."""

    version: Version
    warnings: list[str]


@dataclass(frozen=True)
class RevisionResult:
    """The number of a new version, and any warnings about its description."""

    version: int
    warnings: list[str]


@dataclass(frozen=True)
class _NewDescription:
    description: Description
    originals: list[Original]
    events: list[Event]
    warnings: list[str]


def redescribe(
    package: Package,
    description: Description | Path,
    *,
    user: User | None = None,
    watcher: Watcher | None = None,
) -> Revision:
    """Replace the whole description with the given one, or with a file's, and wait for that."""
    given = (
        to_stored_path(description)
        if isinstance(description, Path)
        else description.tidied().as_dict()
    )
    result = run_now(REDESCRIBE, owner=user, watcher=watcher, package=str(package.id), given=given)
    package.refresh_from_db()
    return Revision(package.versions.get(number=result["version"]), result["warnings"])


def make_revision(run: Run, package_id: str, given: str | dict[str, Any]) -> RevisionResult:
    """Make the version. `given` is the stored path of a description file, or the fields."""
    with holding(run, versions.lease(package_id)):
        package = Package.objects.get(pk=package_id)
        correct_packages(run, [package])  # the new manifest is made from the catalogue's digests
        version = versions.next_version(package, tags_only=True)
        packed = _pack(run, version, given)
        try:
            bag = spool.prepare(run, packed.path, version)
            with transaction.atomic():
                run.confirm()
                require_within_spool_limit(packed.bag.size)
                versions.record_version(packed)
                spool.admit(bag)
        except BaseException:
            versions.discard_unrecorded(package.pk)
            raise
    return RevisionResult(version.number, packed.warnings)


def _pack(run: Run, version: Version, given: str | dict[str, Any]) -> PackedVersion:
    package, path = version.package, run.scratch / "bag.tar"
    payload = list(filter(is_payload, package.newest_version().contents().entries()))
    if isinstance(given, str):
        revised = _from_file(run, package, given, path, payload)
    else:
        revised = description_from_form(package, Description.from_dict(given))
    new_events = [*revised.events, _modification(run, version, revised)]
    by_tools = [EventType.DIGEST, *(step.event_type for step in FILE_STEPS)]
    history = [*package.events.filter(type__in=[*by_tools, *_PROVENANCE]), *new_events]
    record = BagRecord(
        package=package.id,
        family=package.family.name,
        created_at=timezone.now(),
        software=events.SOFTWARE,
        description=revised.description,
        originals=revised.originals,
        events=as_occurrences(history),
        tools=[event.agent for event in history if event.type in by_tools],
        version=version.number,
    )
    with path.open("wb") as out:
        bag = pack_tags(Packer(out, version.root), record, payload, run.scratch)
    return PackedVersion(path, version, bag, payload, record, new_events, revised.warnings)


def description_from_form(package: Package, description: Description) -> _NewDescription:
    """Check a typed description. It must be new, not empty, and within the family's rules."""
    if not description:
        raise Rejected("The description is empty, so nothing was changed.")
    description = replace(description, title=description.title or package.title)
    if not _changes(package, description):
        raise Rejected("The description is the same as before, so no version was made.")
    descriptions.require_valid_xml(package.family, None)
    descriptions.require_fields(package.family, description, None)
    return _NewDescription(description, [], [], [])


def _from_file(
    run: Run, package: Package, file: str, path: Path, payload: list[Entry]
) -> _NewDescription:
    """Read a description file, and check it as if it came with a deposit of the same content."""
    deposit = Deposit(family=package.family, revises=package, name=package.title, metadata=file)
    reading = descriptions.read_supplied(deposit)
    assert reading  # a file was named
    description, warnings = descriptions.describe_deposit(
        deposit, reading, PackedDeposit(path, payload, [])
    )
    if not (reading.description or reading.rows) or not description.standard:
        raise Rejected(f"{reading.name} holds no description of this package, so nothing changed.")
    revised = _NewDescription(description, [reading.original], [], warnings)
    for step in FILE_STEPS:
        if step.reads_descriptions:  # the content is not new, so no step is given any of it
            result = step.examine(run, package.id, PackedDeposit(path, []), revised.originals)
            if result.infected:
                raise Rejected(result.event.detail)
            revised.events.append(result.event)
            revised.warnings.extend(result.warnings)
    return revised


def _changes(package: Package, description: Description) -> list[str]:
    before = Description.from_dict(package.description)
    return [field for field in FIELDS if getattr(before, field) != getattr(description, field)]


def _modification(run: Run, version: Version, revised: _NewDescription) -> Event:
    source = "".join(f", from {shown(original.name)}" for original in revised.originals)
    changed = ", ".join(_changes(version.package, revised.description)) or "none"
    detail = f"Version {version.number} has a new description{source}. Fields changed: {changed}."
    kind = EventType.METADATA_MODIFICATION
    return events.new_event(version.package_id, kind, detail, agent=run.agent)
