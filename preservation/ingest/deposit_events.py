"""Builds the events that record how a deposit was received, unpacked and verified."""

from uuid import UUID

from preservation.catalogue.events import new_event
from preservation.catalogue.models import Deposit, Event, EventType, Outcome, Version
from preservation.jobs.run import Run
from preservation.packages.bags import totals
from preservation.packages.entries import Entry
from preservation.packages.sources import Source
from preservation.packages.submissions.submission import Verdict
from preservation.units import counted

CHECKSUMS_MATCH = "The supplied checksums match"


def ingestion_events(
    run: Run, deposit: Deposit, payload: list[Entry], warnings: list[str]
) -> list[Event]:
    files, size = totals(payload)
    received = f"Received {deposit.name}: {counted(files, 'file')}, {counted(size, 'byte')}."
    return [
        new_event(
            deposit.destination,
            EventType.INGESTION,
            " ".join([received, *warnings]),
            outcome=Outcome.WARNING if warnings else Outcome.SUCCESS,
            agent=run.agent,
        ),
        new_event(deposit.destination, EventType.DIGEST, f"SHA-256 of {counted(files, 'file')}."),
    ]


def new_content_event(run: Run, version: Version) -> Event:
    detail = f"Version {version.number} has new content. The earlier versions are kept."
    return new_event(version.package_id, EventType.MODIFICATION, detail, agent=run.agent)


def verification_events(package: UUID, verdict: Verdict) -> list[Event]:
    """Return the events for a deposit's own manifests and checksums. Plain files have none."""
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
