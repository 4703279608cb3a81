"""From a deposit to a packed bag in scratch. Nothing is recorded yet."""

import os
from dataclasses import dataclass
from pathlib import Path

from django.utils import timezone

from preservation.catalogue.events import SOFTWARE, new_event
from preservation.catalogue.models import Deposit, Event, EventType, Outcome
from preservation.errors import Rejected
from preservation.ingest.locations import located
from preservation.jobs.run import Run
from preservation.packages.bags import pack_payload, pack_tags, totals
from preservation.packages.cautions import warnings_about
from preservation.packages.descriptions.reading import describe, load_original
from preservation.packages.disk import DiskSource
from preservation.packages.entries import Entry, PackedBag
from preservation.packages.packer import Packer
from preservation.packages.record import Occurrence, Record
from preservation.packages.sources import Source
from preservation.storage import spool
from preservation.units import MIB, counted


@dataclass(frozen=True)
class Packed:
    path: Path
    bag: PackedBag
    payload: list[Entry]
    record: Record
    events: list[Event]
    warnings: list[str]


def pack(run: Run, deposit: Deposit) -> Packed:
    run.step("Surveying")
    source = _source(run, deposit)
    original = load_original(located(deposit.metadata)) if deposit.metadata else None
    description, warnings = describe(original, deposit.name)
    spool.require_room(source.size)

    path = run.scratch / "bag.tar"
    with path.open("wb", buffering=MIB) as out:
        packer = Packer(out, str(deposit.id))
        run.step("Packing", source.size)
        payload = pack_payload(packer, source, run.advance)

        run.step("Describing")
        warnings += warnings_about(payload)
        events = _events(run, deposit, payload, warnings)
        record = Record(
            package=deposit.id,
            family=deposit.family.name,
            created_at=timezone.now(),
            software=SOFTWARE,
            description=description,
            originals=[original] if original else [],
            events=[Occurrence(e.id, e.type, e.at, e.outcome, e.detail, e.agent) for e in events],
        )
        bag = pack_tags(packer, record, payload, run.scratch)
    return Packed(path, bag, payload, record, events, warnings)


def _source(run: Run, deposit: Deposit) -> Source:
    path = located(deposit.source)
    if run.scratch.resolve().is_relative_to(os.path.realpath(path)):
        raise Rejected(f"{deposit.name} holds the archive's own spool, so it cannot be deposited.")
    return DiskSource(path)


def _events(run: Run, deposit: Deposit, payload: list[Entry], warnings: list[str]) -> list[Event]:
    files, size = totals(payload)
    received = f"Received {deposit.name}: {counted(files, 'file')}, {counted(size, 'byte')}."
    return [
        new_event(
            deposit.id,
            EventType.INGESTION,
            " ".join([received, *warnings]),
            outcome=Outcome.WARNING if warnings else Outcome.SUCCESS,
            agent=run.agent,
        ),
        new_event(deposit.id, EventType.DIGEST, f"SHA-256 of {counted(files, 'file')}."),
    ]
