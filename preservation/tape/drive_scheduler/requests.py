"""The scheduler's input and output: requests for drives, mounts and plans. Times are in seconds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto


class Priority(Enum):
    """How soon a job needs its drives. Leases store these names."""

    URGENT = auto()  # someone is waiting for it
    ORDINARY = auto()
    PATIENT = auto()  # background work, which yields its drives to other work


@dataclass(frozen=True, slots=True)
class SchedulerLimits:
    """The settings of the scheduler and the load balancer."""

    light_load: int = 2  # requests on a mount, up to which it is preferred to idle drives
    max_wait: float = 600.0
    max_waiting: int = 20  # requests that have neither drives nor a place in a mount's queue
    max_imbalance: float = 8.0  # between kinds, in requests for each mount
    patience: float = 3600.0  # after this, a background request counts as ordinary
    turn: float = 600.0  # how long it then keeps its drives, whoever asks


@dataclass(frozen=True, slots=True)
class DriveRequest:
    """A job's request for drives, and for the cartridges that it will mount in them."""

    id: str
    kind: str  # one mount can serve all requests of a kind; "": only its cartridges matter
    width: int  # drives
    since: float
    cartridges: frozenset[str] = frozenset()
    haste: Priority = Priority.ORDINARY


@dataclass(frozen=True, slots=True)
class DriveGroup:
    """A mount: drives of one mover (a host) that work together, on one request at a time."""

    id: str
    kind: str
    drives: tuple[str, ...]
    cartridges: frozenset[str] = frozenset()
    serving: DriveRequest | None = None
    queue: tuple[DriveRequest, ...] = ()
    mover: int = 0

    @property
    def load(self) -> int:
        return len(self.queue) + (self.serving is not None)


@dataclass(frozen=True, slots=True)
class SchedulerInput:
    """A snapshot of a library's drives, and of the requests that wait for them."""

    now: float
    idle: Sequence[Sequence[str]]  # for each mover, its drives that are in no mount
    mounts: Sequence[DriveGroup]
    waiting: Sequence[DriveRequest]


@dataclass(frozen=True, slots=True)
class OpenMount:
    """A decision to make a new mount, with the request's id, breaking up the `evicted` ones."""

    request: DriveRequest
    mover: int
    drives: tuple[str, ...]
    evicted: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class JoinMount:
    """A decision to queue a request on an existing mount."""

    request: DriveRequest
    mount: str
    ahead: int = 0  # requests that the mount serves first


class WaitReason(Enum):
    DRIVES = auto()
    CARTRIDGES = auto()
    TURN = auto()  # what it needs is kept for a request that goes before it


@dataclass(frozen=True, slots=True)
class DrivePlan:
    """The scheduler's decisions."""

    placed: Sequence[OpenMount | JoinMount]  # to be carried out in this order
    waiting: Mapping[str, WaitReason]  # by the request's id
    yielding: frozenset[str]  # mounts whose background request must release its drives
