"""All that a diagnosis may look at: what drives reported, and when they were cleaned."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime


@dataclass(frozen=True, slots=True)
class Mount:
    cartridge: str
    drive: str | None  # None if the drive is no longer known
    ended_at: datetime
    bytes_read: int = 0
    bytes_written: int = 0
    soft_errors: int = 0
    retries: int = 0
    hard_errors: int = 0
    alerts: Collection[int] = ()  # TapeAlert flags, by number


@dataclass(frozen=True, slots=True)
class Cleaning:
    drive: str
    lot: str  # a cleaner of no known lot is a lot of its own, under any name that tells it apart
    at: datetime


@dataclass(frozen=True)
class History:
    mounts: Iterable[Mount]  # in any order; gone through once, so it may be a stream of rows
    cleanings: Sequence[Cleaning] = ()
    batches: Mapping[str, str] = field(default_factory=dict)  # by barcode
    media: Mapping[str, str] = field(default_factory=dict)  # generations, by barcode
