"""Keeps each infected deposit as its packed bag, beside a note, until a person discards it."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import NoReturn

from django.db import transaction

from preservation.catalogue.models import Deposit
from preservation.errors import Rejected
from preservation.ingest.file_steps.step import StepResult
from preservation.jobs.run import Run
from preservation.packages.paths import deposited_name
from preservation.storage import spool
from preservation.syncing import sync


@dataclass(frozen=True)
class QuarantinedDeposit:
    """An infected deposit, as its note describes it."""

    id: str  # the deposit's
    name: str
    family: str
    at: str
    bytes: int
    findings: list[dict[str, str]]  # file, signature

    @property
    def bag(self) -> Path:
        return _folder() / f"{self.id}.tar"

    @property
    def note(self) -> Path:
        return self.bag.with_suffix(".json")


def quarantine(run: Run, deposit: Deposit, packed: Path, check: StepResult) -> NoReturn:
    """Keep the packed bag, and reject the deposit."""
    findings = [
        {"file": deposited_name(path), "signature": signature}
        for path, signature in check.infected.items()
    ]
    at, size = check.event.at.isoformat(), packed.stat().st_size
    kept = QuarantinedDeposit(
        str(deposit.id), deposit.name, deposit.family.name, at, size, findings
    )
    note = run.scratch / "quarantine.json"
    note.write_text(json.dumps(asdict(kept), indent=2))
    packed.chmod(0o600)
    sync(note)
    sync(packed)
    with transaction.atomic():
        run.confirm()
        note.replace(kept.note)  # first, so that no bag is ever here unlisted
        packed.replace(kept.bag)
    sync(_folder())
    raise Rejected(f"{check.event.detail} The deposit is in quarantine as {deposit.id}.")


def in_quarantine() -> list[QuarantinedDeposit]:
    notes = (json.loads(note.read_text()) for note in _folder().glob("*.json"))
    return sorted((QuarantinedDeposit(**note) for note in notes), key=lambda kept: kept.at)


def discard(start_of_id: str) -> QuarantinedDeposit:
    """Delete a quarantined bag for good. The deposit stays on record as rejected."""
    found = [kept for kept in in_quarantine() if kept.id.startswith(start_of_id.lower())]
    if not found:
        raise Rejected(f"{start_of_id} is not in quarantine. See `strongroom quarantine list`.")
    if len(found) > 1:
        raise Rejected(f"Several quarantined deposits begin with {start_of_id}. Give more of it.")
    found[0].bag.unlink(missing_ok=True)
    found[0].note.unlink(missing_ok=True)
    return found[0]


def _folder() -> Path:
    return spool.folder("quarantine")
