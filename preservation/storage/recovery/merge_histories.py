"""Merges a package's history into the catalogue: its versions, holds, deletions and events."""

from collections.abc import Collection
from datetime import date, datetime
from functools import partial
from uuid import UUID

from django.db import transaction

from preservation.catalogue import events, models
from preservation.storage.recovery.forked_versions import add_version, base_seal, suffix_for
from preservation.storage.retirement.deletion import clear_from_disk
from preservation.tape.index import Json
from preservation.units import counted

_DESCRIPTION = ("title", "description", "files", "bytes")


def merge_history(history: Json, displaced: Collection[str] = ()) -> models.Package:
    """Merge one history. `displaced` has the seals of versions whose spool name another bag has."""
    package, _ = models.Package.objects.get_or_create(
        id=history["id"],
        defaults={
            "family": models.Family.with_key(history["family"]),
            "created_at": datetime.fromisoformat(history["created_at"]),
            "depositor": events.depositor_in(_event(history["id"], e) for e in history["events"]),
        },
    )
    if _merge_versions(package, history, displaced):
        models.Package.objects.filter(pk=package.pk).update(**{n: history[n] for n in _DESCRIPTION})
    last = package.events.last()
    if not merge_events(package.pk, history["events"]):
        return package
    # After a fork, either side may have set a date, and keeping too long is the lesser harm.
    forked = last is not None and str(last.id) not in {event["id"] for event in history["events"]}
    dates = [history.get("retain_until") and date.fromisoformat(history["retain_until"])]
    dates.append(package.retain_until if forked else None)
    changes = {"retain_until": max(filter(None, dates), default=None)}
    if history["deleted"]:
        changes["state"] = models.PackageState.DELETED
        transaction.on_commit(partial(clear_from_disk, package))
    models.Package.objects.filter(pk=package.pk).update(**changes)
    for hold in history.get("holds", ()):
        _merge_hold(package, hold)
    for deletion in history.get("deletions", ()):
        _merge_deletion(package, deletion)
    package.refresh_from_db()
    return package


def unsaved_version(package_id: str, facts: Json) -> models.Version:
    plain = ("number", "size", "tags_offset", "seal", "title", "description")
    return models.Version(
        package_id=package_id,
        created_at=datetime.fromisoformat(facts["created_at"]),
        in_spool=False,
        **{name: facts[name] for name in plain if name in facts},
    )


def _merge_versions(package: models.Package, history: Json, displaced: Collection[str]) -> bool:
    """Add the history's new versions, and return whether there were any."""
    known = {version.seal: version for version in package.versions.all()}
    new = [facts for facts in history["versions"] if facts["seal"] not in known]
    for facts in sorted(new, key=lambda facts: facts["number"]):
        version = unsaved_version(history["id"], facts)
        version.base = known.get(base_seal(history, facts) or "")
        if version.seal in displaced:
            version.name_suffix = suffix_for(version)
        add_version(package, version, known.values())
        known[version.seal] = version
    return bool(new)


def _merge_hold(package: models.Package, facts: Json) -> None:
    row = _fields(facts, "reason", "placed_by", "placed_at", "released_by", "released_at")
    models.Hold.objects.get_or_create(id=facts["id"], package=package, defaults=row)
    package.holds.filter(id=facts["id"], released_at=None).update(**row)


def _merge_deletion(package: models.Package, facts: Json) -> None:
    row = _fields(facts, "state", "reason", "remark", "requested_by", "requested_at")
    row |= _fields(facts, "decided_by", "decided_at")
    others = package.deletions.exclude(id=facts["id"]).exclude(state=models.DeletionState.DECLINED)
    if row["state"] != models.DeletionState.DECLINED and others.exists():
        overtaken = {
            "state": models.DeletionState.DECLINED,
            "remark": "Another request overtook it.",
        }
        waiting = others.filter(state=models.DeletionState.REQUESTED)
        if row["state"] == models.DeletionState.REQUESTED or not waiting.update(**overtaken):
            row |= overtaken
    models.Deletion.objects.get_or_create(id=facts["id"], package=package, defaults=row)
    undecided = package.deletions.filter(id=facts["id"])
    if row["state"] != models.DeletionState.APPROVED:
        undecided = undecided.filter(state=models.DeletionState.REQUESTED)
    undecided.update(**row)


def _fields(facts: Json, *names: str) -> Json:
    return {
        name: datetime.fromisoformat(value) if name.endswith("_at") and value else value
        for name, value in facts.items()
        if name in names
    }


def merge_events(package_id: UUID, history_events: list[Json]) -> bool:
    """Add the new events, and return whether there were any. None is ever dropped or changed."""
    head = models.Package.objects.select_for_update().get(pk=package_id)
    known = {str(key) for key in head.events.values_list("id", flat=True)}
    new = [_event(package_id, facts) for facts in history_events if facts["id"] not in known]
    if not new:
        return False
    before = history_events[: head.event_count]
    if len(before) == head.event_count and (not before or before[-1]["hash"] == head.event_hash):
        models.Event.objects.bulk_create(new)
        row = models.Package.objects.filter(pk=package_id)
        row.update(event_count=new[-1].number, event_hash=new[-1].hash)
        return True
    detail = (
        f"The history on tape had forked from the catalogue's. Its {counted(len(new), 'event')} "
        f"before this one ended there with the hash {history_events[-1]['hash']}."
    )
    note = events.new_event(
        package_id, models.EventType.RECOVERY, detail, outcome=models.Outcome.WARNING
    )
    events.append([*new, note])
    return True


def _event(package_id: UUID, facts: Json) -> models.Event:
    plain = {name: facts[name] for name in ("number", "type", "outcome", "agent", "detail", "hash")}
    at = datetime.fromisoformat(facts["at"])
    return models.Event(id=UUID(facts["id"]), package_id=package_id, at=at, **plain)
