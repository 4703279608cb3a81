"""What is simulated: the hardware, the requests that arrive, and the scheduler's settings."""

from dataclasses import dataclass, field
from enum import StrEnum

from preservation.parity.scheme import Scheme
from preservation.tape.scheduler.requests import SchedulerLimits


class SimulatedLayout(StrEnum):
    """A layout that the simulation compares."""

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
    rate: float  # orders an hour, at the times that they bear
    threshold: int = 10**9  # where `auto` turns from vertical to parallel
    limits: SchedulerLimits = field(default_factory=SchedulerLimits)
    balance_every: float = 60  # seconds
    published: dict[SimulatedLayout, float] = field(
        default_factory=dict
    )  # sustained orders an hour
