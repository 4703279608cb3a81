"""What the catalogue knows, in the form in which index records carry it."""

from collections.abc import Collection, Iterator
from datetime import UTC, datetime
from uuid import UUID

from preservation.catalogue.models import Event, Family, Package, PackageState, Target, Version
from preservation.tape.index import Json


def moment(at: datetime) -> str:
    return at.astimezone(UTC).isoformat(timespec="microseconds")


def histories(package_ids: Collection[UUID]) -> Iterator[Json]:
    """Each package's whole story so far, so that its newest telling is the only one needed."""
    packages = Package.objects.filter(pk__in=package_ids).select_related("family")
    for package in packages.prefetch_related("versions__base", "events"):
        yield {
            "id": str(package.id),
            "family": package.family.name,
            "deleted": package.state == PackageState.DELETED,
            "created_at": moment(package.created_at),
            "title": package.title,
            "description": package.description,
            "files": package.files,
            "bytes": package.bytes,
            "versions": [_version(version) for version in package.versions.all()],
            # Only those that the row above had seen: an event may be added as we read.
            "events": [_event(e) for e in package.events.all() if e.number <= package.event_count],
        }


def family_facts(family: Family) -> Json:
    targets = family.policy.targets.select_related("site")
    return {
        "name": family.name,
        "policy": {"name": family.policy.name, "targets": [target_facts(t) for t in targets]},
        "required_fields": family.required_fields,
        "schema": list(family.schema_files.values("name", "sha256")),
    }


def target_facts(target: Target) -> Json:
    return {
        "site": target.site.name,
        "site_rank": target.site.rank,
        "layout": target.layout,
        "data": target.data,
        "parity": target.parity,
        "rotating": target.rotating,
        "number": target.number,
    }


def _version(version: Version) -> Json:
    return {
        "number": version.number,
        "base": version.base.number if version.base else None,
        "size": version.size,
        "tags_offset": version.tags_offset,
        "seal": version.seal,
        "created_at": moment(version.created_at),
    }


def _event(event: Event) -> Json:
    return {
        "id": str(event.id),
        "number": event.number,
        "at": moment(event.at),
        "type": event.type,
        "outcome": event.outcome,
        "agent": event.agent,
        "detail": event.detail,
        "hash": event.hash,
    }
