"""Adds one event to the histories of any number of packages."""

from collections.abc import Iterable
from uuid import UUID

from preservation.catalogue import events
from preservation.catalogue.chunks import chunks
from preservation.catalogue.models import EventType, Outcome


def record_event(
    packages: Iterable[UUID],
    kind: EventType,
    detail: str,
    outcome: Outcome = Outcome.SUCCESS,
    agent: str = events.SOFTWARE,
) -> None:
    for keys in chunks(list(packages)):
        events.append(events.new_event(k, kind, detail, outcome=outcome, agent=agent) for k in keys)
