"""Merging the events that a history tells into a package's chain."""

from datetime import datetime
from uuid import UUID

from preservation.catalogue import events
from preservation.catalogue.models import Event, EventType, Outcome, Package
from preservation.tape.index import Json
from preservation.units import counted


def merge_events(package_id: UUID, told: list[Json]) -> bool:
    """True if any were new. No event is ever dropped, and none in the catalogue is changed."""
    head = Package.objects.select_for_update().get(pk=package_id)
    known = {str(key) for key in head.events.values_list("id", flat=True)}
    new = [_event(package_id, facts) for facts in told if facts["id"] not in known]
    if not new:
        return False
    before = told[: head.event_count]
    if len(before) == head.event_count and (not before or before[-1]["hash"] == head.event_hash):
        Event.objects.bulk_create(new)
        row = Package.objects.filter(pk=package_id)
        row.update(event_count=new[-1].number, event_hash=new[-1].hash)
        return True
    detail = (
        f"The history on tape had forked from the catalogue's. Its {counted(len(new), 'event')} "
        f"before this one ended there with the hash {told[-1]['hash']}."
    )
    note = events.new_event(package_id, EventType.RECOVERY, detail, outcome=Outcome.WARNING)
    events.append([*new, note])
    return True


def _event(package_id: UUID, facts: Json) -> Event:
    plain = {name: facts[name] for name in ("number", "type", "outcome", "agent", "detail", "hash")}
    at = datetime.fromisoformat(facts["at"])
    return Event(id=UUID(facts["id"]), package_id=package_id, at=at, **plain)
