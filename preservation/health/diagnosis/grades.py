"""The results of a diagnosis. Their values match those of the `Verdict` model."""

from dataclasses import dataclass
from enum import StrEnum


class SubjectKind(StrEnum):
    """The kind of thing that is graded."""

    CARTRIDGE = "cartridge"
    DRIVE = "drive"
    LOT = "lot"
    BATCH = "batch"


class Grade(StrEnum):
    """How healthy something is."""

    UNKNOWN = "unknown"
    GOOD = "good"
    WATCH = "watch"  # a cartridge's hard error or sudden retries wait for a second reading
    WARNING = "warning"
    BAD = "bad"


Opinion = tuple[Grade, str]  # and the reason for it


@dataclass(frozen=True)
class Diagnosis:
    """The grade of one cartridge, drive, cleaning lot or batch."""

    subject: SubjectKind
    name: str
    condition: Grade
    reason: str  # one sentence
    hard_errors: int = 0  # that count against it, and not against something else
    has_open_error: bool = False  # one of them has not been followed by as long a clean reading
