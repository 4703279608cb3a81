"""Recording that the catalogue was corrected."""

import logging
from collections.abc import Iterable
from uuid import UUID

from preservation.catalogue import events
from preservation.catalogue.chunks import chunks
from preservation.catalogue.models import CatalogueCorrection, EventType, Outcome

log = logging.getLogger(__name__)


def note_correction(what: str, source: str, packages: Iterable[UUID]) -> None:
    """Record a correction, which raises an alert, and add an event to each package concerned."""
    detail = f"The catalogue was wrong about {what}. It was corrected from {source}."
    log.warning("%s", detail)
    CatalogueCorrection.objects.create(detail=detail)
    for batch in chunks(sorted(set(packages))):
        events.append(
            events.new_event(package, EventType.FIXITY_CHECK, detail, outcome=Outcome.WARNING)
            for package in batch
        )
