"""What a bag says about itself, apart from its list of files."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from uuid import UUID

from preservation.packages.descriptions.description import Description, Original


@dataclass(frozen=True)
class Occurrence:
    """A PREMIS event."""

    id: UUID
    type: str
    at: datetime
    outcome: str
    detail: str
    agent: str


@dataclass(frozen=True)
class Record:
    """What a bag says about itself, apart from its list of files."""

    package: UUID
    family: str
    created_at: datetime
    software: str
    description: Description
    originals: Sequence[Original] = ()
    events: Sequence[Occurrence] = ()
    tools: Sequence[str] = ()  # other software among the agents; the rest are people
    version: int = 1
