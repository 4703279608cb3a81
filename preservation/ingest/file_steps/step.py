"""The interface that every file step has."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import BinaryIO
from uuid import UUID

from preservation.catalogue.events import new_event
from preservation.catalogue.models import Event, EventType, Outcome
from preservation.jobs.run import Run
from preservation.packages.descriptions.description import Original
from preservation.packages.entries import Entry, EntryKind
from preservation.packages.packed_deposit import PackedDeposit


@dataclass(frozen=True)
class StepResult:
    """What one step found. An infected file sends the deposit to quarantine."""

    event: Event
    warnings: list[str] = field(default_factory=list)
    infected: dict[str, str] = field(default_factory=dict)  # signatures, by encoded path
    identified: dict[int, Entry] = field(default_factory=dict)  # files with new facts, by offset

    def enter_in(self, *lists: list[Entry]) -> None:
        """Update the files in these lists with what the step learned, such as their formats."""
        for entries in lists if self.identified else ():
            for number, entry in enumerate(entries):
                if entry.kind is EntryKind.FILE:
                    entries[number] = self.identified.get(entry.offset, entry)


@dataclass(frozen=True)
class FileStep:
    """One step that looks into files, and records one event.

    `examine` takes the job, the package's id, its packed files and any description sent with them.
    It reports progress under `name`. It raises to reject the deposit or to postpone it.

    A slow step may `begin` while the bag is still being packed. That gives a step for this one
    deposit, whose `notice` is called with each member as soon as it is in the bag.
    """

    name: str
    event_type: EventType
    examine: Callable[[Run, UUID, PackedDeposit, Sequence[Original]], StepResult]
    reads_descriptions: bool = False  # so it also runs when only the description is revised
    is_enabled: Callable[[], bool] = lambda: True  # if not, pages omit it; `examine` records why
    begin: Callable[[Run, BinaryIO], AbstractContextManager["FileStep"]] | None = None
    notice: Callable[[Entry], None] | None = None

    def event(self, package: UUID, detail: str, outcome: Outcome, agent: str) -> Event:
        return new_event(package, self.event_type, detail, outcome=outcome, agent=agent)
