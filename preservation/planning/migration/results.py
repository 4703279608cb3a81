"""What is stored and reported of a migration plan. Each field's name is a JSON key."""

from dataclasses import dataclass
from datetime import datetime

from preservation.results import UuidText, about


@dataclass(frozen=True, kw_only=True)
class WorkEstimate:
    """The work that a step or a plan is expected to take. `MigrationStep.estimate` stores it."""

    packages: int
    bytes: int
    cartridges_in: int = about("Old ones that are emptied.")
    cartridges_out: int = about("Blanks that are taken.")
    mounts: int = about("At all sites together.")
    drive_hours: float


@dataclass(frozen=True, kw_only=True)
class MigrationCost:
    cartridges: float
    drives: float
    drive_time: float
    slots_saved_a_year: float = about("Not taken off the total.")
    total: float
    currency: str
    placeholders: list[str] = about("Prices in it that nobody has set.")


@dataclass(frozen=True, kw_only=True)
class PlanEstimate(WorkEstimate):
    """A plan's work, purchases and cost. `MigrationPlan.estimate` stores it."""

    blanks_to_buy: int
    drives_needed: int = about("To write the new cartridges.")
    drives_to_buy: int
    slots_freed: int = about("Negative if it takes more than it frees.")
    days: float
    cost: MigrationCost
    warnings: list[str]
    assumptions: list[str]


@dataclass(frozen=True, kw_only=True)
class MigrationWork(WorkEstimate):
    """A step or a plan, with its state."""

    state: str


@dataclass(frozen=True)
class MigrationReason:
    """Why a step's cartridges move."""

    kind: str = about("`health`, `generation`, `age`, `layout`, `sparseness` or `request`.")
    sentence: str = about("The reason, in words.")


@dataclass(frozen=True, kw_only=True)
class StepSummary(MigrationWork):
    """One step of a plan, which empties cartridges of one set."""

    number: int
    set: UuidText
    family: str | None
    copy: str = about("As it is now, like `remote:stripe:8+2`.")
    cartridges: list[str]
    reasons: list[MigrationReason]
    source: str | None = about("The site that is read first.")


@dataclass(frozen=True, kw_only=True)
class MigrationOutline(MigrationWork, PlanEstimate):
    """A plan, without its steps."""

    id: UuidText
    site: str
    generation: str
    layout: str | None
    batch: str | None
    created_at: datetime
    created_by: str
    drives: int


@dataclass(frozen=True, kw_only=True)
class MigrationSummary(MigrationOutline):
    """A plan, with its steps in order."""

    steps: list[StepSummary]


@dataclass(frozen=True, kw_only=True)
class WorkDone:
    """What a plan has done. `MigrationPlan.outcome` stores it once the plan has ended."""

    steps: int
    steps_done: int
    bytes: int
    bytes_moved: int
    mounts: int = about("So far, at all sites together.")
    new_cartridges: list[str]
    retired: list[str]


@dataclass(frozen=True, kw_only=True)
class MigrationProgress(WorkDone):
    """How far a plan has got."""

    id: UuidText
    state: str = about(
        "`proposed`, `approved`, `running`, `paused`, `stalled`, `cancelled` or `done`."
    )
    job: UuidText | None = about("The latest to have run it.")
    approved_by: str
    approved_at: datetime | None
    ended_at: datetime | None
    waiting_for: list[str] = about("What the operator is asked to do.")
    obstacle: str = about("Why it has stalled.")


@dataclass(frozen=True)
class PlanMade:
    """The result of the job that makes a plan."""

    plan: str
    headline: str
