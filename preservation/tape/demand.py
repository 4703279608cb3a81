"""What the scheduler sees of a library, and what it answers. Times are in seconds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto


class Haste(Enum):
    URGENT = auto()  # someone is waiting for it
    ORDINARY = auto()
    PATIENT = auto()  # gives up its drives to work that is pressing


@dataclass(frozen=True, slots=True)
class Limits:
    light_load: int = 2  # requests on a mount, up to which it is preferred to idle drives
    max_wait: float = 600.0
    max_waiting: int = 20  # requests that have neither drives nor a place in a mount's queue
    max_imbalance: float = 8.0  # between kinds, in requests for each mount
    patience: float = 3600.0  # after which a patient request waits as an ordinary one
    turn: float = 600.0  # for which it then keeps its drives, whoever asks


@dataclass(frozen=True, slots=True)
class Request:
    id: str
    kind: str  # one mount can serve all requests of a kind; "": only its cartridges matter
    width: int  # drives
    since: float
    cartridges: frozenset[str] = frozenset()
    haste: Haste = Haste.ORDINARY


@dataclass(frozen=True, slots=True)
class Mount:
    """Drives of one mover that work together, on one request at a time."""

    id: str
    kind: str
    drives: tuple[str, ...]
    cartridges: frozenset[str] = frozenset()
    serving: Request | None = None
    queue: tuple[Request, ...] = ()
    mover: int = 0

    @property
    def load(self) -> int:
        return len(self.queue) + (self.serving is not None)


@dataclass(frozen=True, slots=True)
class Picture:
    now: float
    idle: Sequence[Sequence[str]]  # for each mover, its drives that are in no mount
    mounts: Sequence[Mount]
    waiting: Sequence[Request]


@dataclass(frozen=True, slots=True)
class Open:
    """Make a new mount, with the request's id, after breaking up the idle ones `evicted`."""

    request: Request
    mover: int
    drives: tuple[str, ...]
    evicted: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Join:
    request: Request
    mount: str
    ahead: int = 0  # requests that the mount serves first


class Reason(Enum):
    DRIVES = auto()
    CARTRIDGES = auto()
    TURN = auto()  # what it needs is kept for a request that goes before it


@dataclass(frozen=True, slots=True)
class Plan:
    placed: Sequence[Open | Join]  # to be carried out in this order
    waiting: Mapping[str, Reason]  # by the request's id
    yielding: frozenset[str]  # mounts whose patient request must give way
