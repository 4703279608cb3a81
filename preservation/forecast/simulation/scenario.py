"""The inputs and results of a comparison of layouts. Importing this does not load SimPy."""

from dataclasses import dataclass, field
from enum import StrEnum

from preservation.parity.scheme import Scheme
from preservation.tape.drive_scheduler.requests import SchedulerLimits

TOLERANCE = 10
OVERLOAD = (
    "A rate overloads a layout if it brings more work than the drives or the arms have time for, "
    f"or if the weighted response is over {TOLERANCE} times the best layout's in a quiet library."
)


class SimulatedLayout(StrEnum):
    STRIPE = "stripe"
    PARALLEL = "parallel"
    VERTICAL = "vertical"
    AUTO = "auto"

    @property
    def in_paper(self) -> str:
        return {SimulatedLayout.STRIPE: "RAIT", SimulatedLayout.AUTO: "HETERO"}.get(self, self.name)

    def for_size(self, size: int, threshold: int) -> "SimulatedLayout":
        if self is not SimulatedLayout.AUTO:
            return self
        return SimulatedLayout.VERTICAL if size < threshold else SimulatedLayout.PARALLEL


@dataclass(frozen=True)
class Hardware:
    """Drives and arms. Times are in seconds, and default to Hulen and Jaquette's for LTO-5."""

    movers: int
    drives_per_mover: int
    arms: int
    capacity: int  # bytes on a cartridge
    rate: int  # bytes a second on the tape, so after compression
    region: int  # bytes that each data cartridge gives to a vertical group
    move: float = 6  # an arm's trip, one way
    load: float = 12
    locate: float = 52
    rewind: float = 48
    unload: float = 17
    sync: float = 3

    @property
    def drives(self) -> int:
        return self.movers * self.drives_per_mover


@dataclass(frozen=True)
class FileRequest:
    """One file to write, or to read."""

    at: float
    size: int
    scheme: Scheme
    offset: int | None = None  # of a read: how far into all the data on tape the file begins
    compression: float = 1
    parity_compression: float = 1


@dataclass(frozen=True)
class LibraryScenario:
    """The hardware, workload and settings of one simulation."""

    name: str
    hardware: Hardware
    orders: tuple[FileRequest, ...]  # by time
    rate: float  # orders an hour, if they come at their own times
    threshold: int = 10**9  # where `auto` turns from vertical to parallel
    limits: SchedulerLimits = field(default_factory=SchedulerLimits)
    balance_every: float = 60  # seconds
    published: dict[SimulatedLayout, float] = field(default_factory=dict)  # sustained, an hour


@dataclass(frozen=True)
class Trial:
    """The measurements of one run of a workload at one rate."""

    rate: float  # requests an hour
    response: float  # mean seconds from arrival to the last byte
    weighted_response: float  # mean seconds for each GB: every response, over its own size
    throughput: float  # MB a second in the long run: what arrives, or what there is time for
    mounts: float  # for each request
    drive_load: float  # the drives' work, as a share of their time while requests arrive
    arm_load: float

    @property
    def keeps_up(self) -> bool:
        return max(self.drive_load, self.arm_load) < 1


@dataclass(frozen=True)
class LayoutOutcome:
    """The trials of one layout."""

    layout: SimulatedLayout
    quiet: Trial
    working: Trial  # at the workload's own rate
    sustained: Trial | None  # at the highest rate that was found not to overload it
    curve: tuple[Trial, ...]  # the working trial and those of the search, by rate
    published: float | None  # the paper's sustained rate

    @property
    def sustained_rate(self) -> float:
        return self.sustained.rate if self.sustained else 0


@dataclass(frozen=True)
class LayoutComparison:
    """Every layout's outcome under one scenario, and the layout that is recommended."""

    name: str
    hardware: Hardware
    requests: int
    rate: float
    ceiling: float  # the weighted response that counts as overload
    standings: tuple[LayoutOutcome, ...]
    recommended: SimulatedLayout
    reason: str


def three_digits(figure: float) -> str:
    """Format a figure to three significant digits, which is all that a simulation supports."""
    return f"{float(f'{figure:.3g}'):,.12g}"
