"""The events that record what a deposit's own lists and checksums proved."""

from uuid import UUID

from preservation.catalogue.events import new_event
from preservation.catalogue.models import Deposit, Event, EventType, Outcome
from preservation.packages.sources import Source
from preservation.packages.submissions.submission import Verdict
from preservation.units import counted

CHECKSUMS_MATCH = "The supplied checksums match"


def verification_events(package: UUID, verdict: Verdict) -> list[Event]:
    """Plain files say nothing of themselves, so they have none."""
    if not verdict.kind:
        return []
    checked = f"Checked as {verdict.kind}: every file that it lists is present."
    outcome = Outcome.WARNING if verdict.warnings else Outcome.SUCCESS
    detail = " ".join([checked, *verdict.warnings])
    events = [new_event(package, EventType.VALIDATION, detail, outcome=outcome)]
    if verdict.verified:
        matched = f"{CHECKSUMS_MATCH}: {verdict.verified}."
        events.append(new_event(package, EventType.FIXITY_CHECK, matched))
    return events


def unpacking_events(deposit: Deposit, source: Source) -> list[Event]:
    if not source.unpacked_from:
        return []
    members = counted(len(source.listing), "member")
    detail = f"Unpacked {deposit.name}, a {source.unpacked_from} archive: {members}."
    return [new_event(deposit.destination, EventType.UNPACKING, " ".join([detail, *source.notes]))]
