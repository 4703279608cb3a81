"""The file step that identifies formats. It never rejects a deposit."""

from collections.abc import Sequence
from uuid import UUID

from preservation.catalogue.events import SOFTWARE
from preservation.catalogue.models import EventType, Outcome
from preservation.ingest.file_steps.step import FileStep, StepResult
from preservation.jobs.run import Run
from preservation.packages.bags import totals
from preservation.packages.deposit_warnings import listed
from preservation.packages.descriptions.description import Original
from preservation.packages.formats import identify
from preservation.packages.packed_deposit import PackedDeposit
from preservation.units import counted


def identify_formats(
    run: Run, package: UUID, received: PackedDeposit, originals: Sequence[Original] = ()
) -> StepResult:
    files, size = totals(received.payload)
    run.step(FORMAT_IDENTIFICATION.name, size)
    found = identify(received, run.scratch, run.advance)
    sentences = [f"Identified {len(found.identified):,} of {counted(files, 'file')}."]
    if found.by_extension:
        sentences.append(f"By extension alone: {found.by_extension:,}.")
    if found.abridged:
        sentences.append(f"Large, and examined in part: {found.abridged:,}.")
    if found.signatures:
        sentences.append(f"PRONOM signatures: {found.signatures}.")
    outcome, warnings = Outcome.SUCCESS, []
    if found.failed:
        outcome = Outcome.WARNING if len(found.failed) < files else Outcome.NOT_RUN
        names = listed([file.path for file in found.failed])
        warnings.append(f"Formats could not be identified ({found.cause}): {names}.")
    detail = " ".join([*sentences, *warnings])
    event = FORMAT_IDENTIFICATION.event(package, detail, outcome, found.tool or SOFTWARE)
    return StepResult(event, warnings, identified=found.identified)


FORMAT_IDENTIFICATION: FileStep = FileStep(
    "Identifying formats", EventType.FORMAT_IDENTIFICATION, identify_formats
)
