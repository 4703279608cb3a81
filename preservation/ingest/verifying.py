"""The events that record what a deposit's own lists and checksums proved."""

from uuid import UUID

from preservation.catalogue.events import new_event
from preservation.catalogue.models import Event, EventType, Outcome
from preservation.packages.submissions.submission import Verdict

MATCHED = "The supplied checksums match"


def verification_events(package: UUID, verdict: Verdict) -> list[Event]:
    """Plain files say nothing of themselves, so they have none."""
    if not verdict.kind:
        return []
    checked = f"Checked as {verdict.kind}: every file that it lists is present."
    outcome = Outcome.WARNING if verdict.warnings else Outcome.SUCCESS
    detail = " ".join([checked, *verdict.warnings])
    events = [new_event(package, EventType.VALIDATION, detail, outcome=outcome)]
    if verdict.verified:
        matched = f"{MATCHED}: {verdict.verified}."
        events.append(new_event(package, EventType.FIXITY_CHECK, matched))
    return events
