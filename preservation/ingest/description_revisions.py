"""Revises a package's description. The new version has only tag files, and shares the content."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from django.db import transaction
from django.utils import timezone

from preservation.catalogue import events
from preservation.catalogue.models import Deposit, EventType, Package, User, Version
from preservation.errors import Rejected
from preservation.ingest import descriptions, versions
from preservation.ingest.file_steps import FILE_STEPS
from preservation.ingest.locations import to_stored_path
from preservation.ingest.versions import PackedVersion, require_within_spool_limit
from preservation.jobs.leases import holding
from preservation.jobs.run import Run, Watcher
from preservation.jobs.runner import run_now
from preservation.packages.bags import Packer, pack_tags
from preservation.packages.descriptions.description import FIELDS, Description, Original
from preservation.packages.entries import BagRecord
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
    new_events = []
    if isinstance(given, str):
        description, originals, warnings = _from_file(package, given, PackedDeposit(path, payload))
        for step in FILE_STEPS:
            if step.reads_descriptions:  # the content is not new, so no step is given any of it
                result = step.examine(run, package.id, PackedDeposit(path, []), originals)
                if result.infected:
                    raise Rejected(result.event.detail)
                new_events.append(result.event)
                warnings += result.warnings
    else:
        description = description_from_form(package, Description.from_dict(given))
        originals, warnings = [], []

    source = "".join(f", from {shown(original.name)}" for original in originals)
    changed = ", ".join(_changes(package, description)) or "none"
    detail = f"Version {version.number} has a new description{source}. Fields changed: {changed}."
    kind = EventType.METADATA_MODIFICATION
    new_events.append(events.new_event(package.id, kind, detail, agent=run.agent))

    by_tools = [EventType.DIGEST, *(step.event_type for step in FILE_STEPS)]
    history = [*package.events.filter(type__in=[*by_tools, *_PROVENANCE]), *new_events]
    record = BagRecord(
        package=package.id,
        family=package.family.name,
        created_at=timezone.now(),
        software=events.SOFTWARE,
        description=description,
        originals=originals,
        events=events.as_premis_events(history),
        tools=[event.agent for event in history if event.type in by_tools],
        version=version.number,
    )
    with path.open("wb") as out:
        bag = pack_tags(Packer(out, version.root), record, payload, run.scratch)
    return PackedVersion(path, version, bag, payload, record, new_events, warnings)


def description_from_form(package: Package, description: Description) -> Description:
    """Check a typed description. It must be new, not empty, and within the family's rules."""
    if not description:
        raise Rejected("The description is empty, so nothing was changed.")
    description = replace(description, title=description.title or package.title)
    if not _changes(package, description):
        raise Rejected("The description is the same as before, so no version was made.")
    descriptions.require_valid_xml(package.family, None)
    descriptions.require_fields(package.family, description, None)
    return description


def _from_file(
    package: Package, file: str, content: PackedDeposit
) -> tuple[Description, list[Original], list[str]]:
    """Return a file's description, original and warnings, checked as if it came with `content`."""
    deposit = Deposit(family=package.family, revises=package, name=package.title, metadata=file)
    reading = descriptions.read_supplied(deposit)
    assert reading  # a file was named
    description, warnings = descriptions.describe_deposit(deposit, reading, content)
    if not (reading.description or reading.rows) or not description.standard:
        raise Rejected(f"{reading.name} holds no description of this package, so nothing changed.")
    return description, [reading.original], warnings


def _changes(package: Package, description: Description) -> list[str]:
    before = Description.from_dict(package.description)
    return [field for field in FIELDS if getattr(before, field) != getattr(description, field)]
