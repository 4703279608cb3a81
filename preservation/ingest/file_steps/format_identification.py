"""The step of ingest that identifies formats. It never rejects a deposit."""

from dataclasses import dataclass
from uuid import UUID

from preservation.catalogue.events import SOFTWARE, new_event
from preservation.catalogue.models import Event, EventType, Outcome
from preservation.jobs.run import Run
from preservation.packages.bags import totals
from preservation.packages.cautions import listed
from preservation.packages.entries import Entry, Kind
from preservation.packages.formats import Identification, identify
from preservation.packages.received import Received
from preservation.units import counted


@dataclass(frozen=True)
class Formats:
    identified: dict[int, Entry]  # by offset
    event: Event
    warnings: list[str]

    def enter_in(self, *lists: list[Entry]) -> None:
        """Give each file in these lists its format."""
        for entries in lists:
            for number, entry in enumerate(entries):
                if entry.kind is Kind.FILE:
                    entries[number] = self.identified.get(entry.offset, entry)


def identify_formats(run: Run, package: UUID, received: Received) -> Formats:
    files, size = totals(received.payload)
    run.step("Identifying formats", size)
    found = identify(received, run.scratch, run.advance)
    outcome, warnings = Outcome.SUCCESS, []
    if found.failed:
        outcome = Outcome.WARNING if len(found.failed) < files else Outcome.NOT_RUN
        names = listed([file.path for file in found.failed])
        warnings.append(f"Formats could not be identified ({found.cause}): {names}.")
    event = new_event(
        package,
        EventType.FORMAT_IDENTIFICATION,
        " ".join([*_summary(found, files), *warnings]),
        outcome=outcome,
        agent=found.tool or SOFTWARE,
    )
    return Formats(found.identified, event, warnings)


def _summary(found: Identification, files: int) -> list[str]:
    sentences = [f"Identified {len(found.identified):,} of {counted(files, 'file')}."]
    if found.by_extension:
        sentences.append(f"By extension alone: {found.by_extension:,}.")
    if found.abridged:
        sentences.append(f"Large, and examined in part: {found.abridged:,}.")
    if found.signatures:
        sentences.append(f"PRONOM signatures: {found.signatures}.")
    return sentences
